"""Self-contained HTML pages. Every value is escaped, so users' text stays text."""

import base64
import io
import warnings
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from PIL.Image import Image

    from .figures import Plate

FIGURE_FORMATS = ("png", "pdf")
PRINT_DPI = 300
_SCREEN_DPI = 130


@cache
def _templates() -> Environment:
    loader = FileSystemLoader(Path(__file__).parent / "templates")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)


def render(template: str, **values: Any) -> bytes:
    return _templates().get_template(template).render(**values).encode("utf-8", "replace")


def save_plates(plates: Iterable["Plate"], folder: Path) -> list[dict[str, str]]:
    """Save each figure for print, as PNG and PDF, and return it in the form that a page embeds."""
    folder.mkdir(parents=True, exist_ok=True)
    drawn = []
    with ThreadPoolExecutor(1) as compressor:  # one figure's pixels are compressed while the next is drawn
        for plate in plates:
            with _any_script():
                drawn.append((plate, compressor.submit(_png, _pixels(plate.figure, PRINT_DPI), PRINT_DPI)))
                plate.figure.savefig(folder / f"{plate.name}.pdf")
    for plate, png in drawn:
        (folder / f"{plate.name}.png").write_bytes(png.result())
    return [_embedded(plate, png.result()) for plate, png in drawn]


def embed_plates(plates: Iterable["Plate"]) -> list[dict[str, str]]:
    """Each figure in the form that a page embeds, for a screen. Nothing is written."""
    with _any_script():
        return [_embedded(plate, _png(_pixels(plate.figure, _SCREEN_DPI), _SCREEN_DPI)) for plate in plates]


@contextmanager
def _any_script() -> Iterator[None]:
    """A channel may be named in a script that the font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _pixels(figure: "Figure", dpi: int) -> "Image":
    """Draws the figure once and fixes its layout. `savefig` would lay it out and draw it twice for each format."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL.Image import fromarray

    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    figure.set_layout_engine(None)
    return fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _png(pixels: "Image", dpi: int) -> bytes:
    file = io.BytesIO()
    pixels.save(file, "png", dpi=(dpi, dpi), compress_level=3)
    return file.getvalue()


def _embedded(plate: "Plate", png: bytes) -> dict[str, str]:
    return {"name": plate.name, "caption": plate.caption, "png": base64.b64encode(png).decode("ascii")}


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested JSON as dotted names and text, without what is empty."""
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{name}.")
        elif value not in (None, "", (), []):
            yield f"{prefix}{name}", f"{value:.8g}" if isinstance(value, float) else str(value)
