"""The experiments of Jeon, Chu, Pasupathy and Shashaani: ``python -m benchmarks.paper``."""
