"""Self-contained HTML pages. Every value is escaped, so users' text stays text."""

import base64
import io
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

if TYPE_CHECKING:
    from .figures import Plate

FIGURE_FORMATS = ("png", "pdf")


@cache
def _templates() -> Environment:
    loader = FileSystemLoader(Path(__file__).parent / "templates")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)


def render(template: str, **values: Any) -> bytes:
    return _templates().get_template(template).render(**values).encode("utf-8", "replace")


def save_plates(plates: Iterable["Plate"], folder: Path) -> list[dict[str, str]]:
    """Save each figure for print, and return it in the form that a page embeds."""
    folder.mkdir(parents=True, exist_ok=True)
    embedded = []
    for plate in plates:
        image = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a channel named in a script that the font lacks
            plate.figure.savefig(image, format="png", dpi=300, pil_kwargs={"compress_level": 3})
            plate.figure.set_layout_engine("none")  # the layout is settled, and costs half the time of a save
            plate.figure.savefig(folder / f"{plate.name}.pdf")
        (folder / f"{plate.name}.png").write_bytes(image.getvalue())
        embedded.append({"caption": plate.caption, "png": base64.b64encode(image.getvalue()).decode("ascii")})
    return embedded


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested JSON as dotted names and text, without what is empty."""
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{name}.")
        elif value not in (None, "", (), []):
            yield f"{prefix}{name}", f"{value:.8g}" if isinstance(value, float) else str(value)
