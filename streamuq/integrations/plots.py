"""The earlier home of ``streamuq.plots``."""

from streamuq.plots import band, batch_sizes, convergence, error, history, region

__all__ = ["band", "batch_sizes", "convergence", "error", "history", "region"]
