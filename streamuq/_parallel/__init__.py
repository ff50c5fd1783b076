"""Seeded runs of models on an executor. It knows nothing of estimators."""
