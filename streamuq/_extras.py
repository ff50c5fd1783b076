"""Optional dependencies, imported on use."""

from __future__ import annotations

from importlib.util import find_spec


def require(module: str, extra: str) -> None:
    """Say which extra to install if ``module`` is missing."""
    if find_spec(module) is None:
        raise ModuleNotFoundError(
            f"this needs {module}, from streamuq's '{extra}' extra: in a clone of streamuq, run "
            f'pip install ".[{extra}]"',
            name=module,
        )
