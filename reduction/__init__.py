"""From readings to results. `reduce` does what the command does."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..physics.measurement import Measurement
from .pipeline import reduce
from .result import Result
from .settings import Settings

if TYPE_CHECKING:
    from .prediction.predicting import Prediction, predict
    from .readers.importing import ImportSettings, LogOptions, import_log

__all__ = [
    "ImportSettings",
    "LogOptions",
    "Measurement",
    "Prediction",
    "Result",
    "Settings",
    "import_log",
    "predict",
    "reduce",
]
_LOADED_ON_USE = {
    "ImportSettings": ".readers.importing",
    "LogOptions": ".readers.importing",
    "import_log": ".readers.importing",
    "Prediction": ".prediction.predicting",
    "predict": ".prediction.predicting",
}


def __getattr__(name: str) -> Any:
    """What a reduction does not need is loaded when it is first asked for."""
    if name not in _LOADED_ON_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LOADED_ON_USE[name], __name__), name)
