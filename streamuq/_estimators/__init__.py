"""The inference path, the intake of observations, and one file per estimator."""
