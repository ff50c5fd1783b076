"""The change detector. It depends on no estimator. The method is in docs/monitoring.md."""
