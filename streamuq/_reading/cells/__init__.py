"""From cells to numbers, by the same rules in every format."""
