"""When equal runs are put down to seeding. ``tests/test_runner.py`` has cases on either side."""

MANY_CHANGES = 32  # Two series that change this often are not equal by chance.
SIMPLE_DIGITS = 10  # A decimal or a fraction this short may be a count, price or share, and recur.
ALL_ALIKE = 8  # Even a model that draws from its generator may not start with this many equal runs.
