"""What holds critical values to their stated accuracy: ``python -m benchmarks.paper``."""

MOST_BATCHES = 160  # More batches than this are represented by this many, evenly spread.
MANY_DEGREES = 60  # From here on Student's t with Satterthwaite's freedom is within tolerance.
GRID = 500  # Steps are rounded to 1 part in this many.
NORMALS = 10_000_000  # Normal draws for a critical value in several dimensions.
BAND_DRAWS = 20_000
HIGHEST_LEVEL = 0.9999  # Beyond this the draws do not resolve the tail.
COLLINEAR = 1e-7  # A smaller singular value of the standardised errors is rounding noise.
