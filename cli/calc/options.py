"""What the calculators share: flags that take a quantity, and showing an answer."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...physics.errors import InputError
from ..display.terminal import print_json, print_table, say

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...physics.optics import OpticalConstants

PlotOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Save the figure, as .png, .pdf or .svg.")]
ConstantsOption = Annotated[str, typer.Option(metavar="NAME|FILE", help="chang, blokh, or a table of your own.")]


def quantity(unit: str, low: float, high: float, help: str) -> Any:
    """An option for a float in SI. Write its default as a user would, with the unit."""

    def parse(text: Any) -> float:
        from ...physics.units import parse_quantity

        try:
            value = parse_quantity(text, unit)
        except InputError as error:
            raise typer.BadParameter(str(error)) from None
        if not low <= value <= high:
            raise typer.BadParameter(f"{text} is outside {low:g} to {high:g}{'' if unit == '1' else f' {unit}'}")
        return value

    return typer.Option(parser=parse, metavar="NUMBER" if unit == "1" else "QUANTITY", help=help)


def kelvin(help: str, low: float = 200.0, high: float = 5000.0) -> Any:
    """An option for a temperature in K."""
    return quantity("K", low, high, help)


def typed(text: str) -> Any:
    """A default for a `quantity`."""
    return text


def one_of(flag: str, name: str, known: Iterable[str]) -> str:
    """The name, if it is known; otherwise an error that lists the flag's choices."""
    if name not in (names := list(known)):
        raise InputError(f"{flag}: {name!r} is not one of {', '.join(names)}")
    return name


def optical_constants(name: str) -> "OpticalConstants":
    """The optical constants with this name, or those in this file."""
    from ...physics import optics

    if name in optics.NAMED:
        return optics.NAMED[name]
    if not Path(name).is_file():
        raise InputError(f"--constants: {name!r} is not {', '.join(optics.NAMED)} or a table's file")
    from ...reduction.readers.tables.optical_constants import read_optical_table

    return optics.tabulated(Path(name).name, **read_optical_table(Path(name)))


def save_plot(path: Path | None, overwrite: bool, draw: Callable[[Any], "Figure"]) -> None:
    """`draw` gets the module of figures, which loads matplotlib."""
    if path:
        from ...report import calculator_figures
        from ...report.style import save_figure

        save_figure(draw(calculator_figures), path, overwrite=overwrite)
        say(f"Figure: {path}")


def answer(
    as_json: bool,
    record: Mapping[str, Any],
    rows: Iterable[Sequence[str]],
    warnings: Sequence[str] = (),
    *,
    headings: Sequence[str] = ("quantity", "value"),
    note: str = "",
) -> None:
    """Print the record as JSON, or else the rows and the note. Warnings go to standard error either way."""
    if as_json:
        print_json({**record, "warnings": list(warnings)})
    else:
        from ..display.results import print_wrapped

        print_table(headings, rows)
        print_wrapped(note)
    for warning in warnings:
        say(f"warning: {warning}")


def plus_minus(value: Any, u: Any) -> str:
    """A value with its standard uncertainty, as text."""
    from ...physics.measurement import Measurement

    return str(Measurement(float(value), float(u)))
