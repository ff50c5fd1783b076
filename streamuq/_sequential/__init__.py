"""Stopping, monitoring, pooling and replication, on top of any estimator."""
