"""One look for every figure, and the one way to save it."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..physics.errors import InputError

# Okabe and Ito's palette, which stays distinct under colour blindness and in grey print.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#666666",
)
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY)
FORMATS = (".png", ".pdf", ".svg")


def new_figure(width_in: float = 6.4, height_in: float = 4.0) -> Figure:
    """A figure that needs no display and leaves pyplot's state alone."""
    return Figure(figsize=(width_in, height_in), layout="constrained")


def single_panel(height_in: float = 4.0, left_in: float = 0.8, right_in: float = 0.2) -> tuple[Figure, Axes]:
    """A figure of one plot with fixed margins, which is drawn in half the time of one that finds its own."""
    width_in, bottom_in, top_in = 6.4, 0.55, 0.3
    figure = Figure(figsize=(width_in, height_in))
    corner = (left_in / width_in, bottom_in / height_in)
    return figure, figure.add_axes((*corner, 1 - (left_in + right_in) / width_in, 1 - (bottom_in + top_in) / height_in))


def literal(text: str) -> str:
    """Users' text for a label: matplotlib would read $...$ as mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def save_figure(figure: Figure, path: Path, *, overwrite: bool = False) -> None:
    """Save in the format that the suffix names, at print resolution."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in one of {', '.join(FORMATS)}")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already; choose another name or add --overwrite")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=300)
