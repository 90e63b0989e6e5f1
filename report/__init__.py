"""Figures, the HTML report and the live page."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .outputs import write_report
    from .prediction import write_prediction

__all__ = ["write_prediction", "write_report"]
_MODULES = {"write_prediction": "prediction", "write_report": "outputs"}


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that a calculator's plot does not load the whole reduction."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)
