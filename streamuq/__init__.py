"""Trustworthy error bars on a simulation while it runs."""

__version__ = "0.1.0"
