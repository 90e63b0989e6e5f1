"""Lengths as messages show them, and values as JSON can hold them."""

import math
from collections.abc import Mapping
from typing import Any

from .measurement import Measurement


def in_mm(length_m: float, decimals: int = 2) -> str:
    """The length in millimetres, with its unit and without trailing zeros.

    >>> in_mm(0.0049999), in_mm(0.25), in_mm(-1e-9), in_mm(0.15249, decimals=0)
    ('5 mm', '250 mm', '0 mm', '152 mm')
    """
    return f"{round(length_m * 1e3, decimals) + 0.0:.10g} mm"


def json_safe(value: Any) -> Any:
    """The value in plain lists, dicts and numbers, with None for what is not finite.

    >>> json_safe({"k": Measurement(0.31, 0.01), "layers": (1.0, math.nan)})
    {'k': {'value': 0.31, 'u': 0.01}, 'layers': [1.0, None]}
    """
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Measurement):
        return {"value": value.value, "u": value.u} if math.isfinite(value.value + value.u) else None
    if isinstance(value, Mapping):
        return {key: json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_safe(item) for item in value]
    return json_safe(value.tolist()) if hasattr(value, "tolist") else value
