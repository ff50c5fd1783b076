"""From a table to series: what its columns are for, and where its metrics and runs lie."""
