"""The questions that a simulation is run for: many metrics at once, and which system is best."""
