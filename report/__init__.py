"""Figures, the HTML report and the live page."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .outputs import write_report

__all__ = ["write_report"]


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that a calculator's plot does not load the whole reduction."""
    if name not in __all__:
        raise AttributeError(name)
    from . import outputs

    return getattr(outputs, name)
