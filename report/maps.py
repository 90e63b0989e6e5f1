"""2-D maps of temperature, k, emissivity and particles, with their uncertainties."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..physics.constants import Array
from ..reduction.campaign.maps import FieldMap
from ..reduction.result import Result
from ..reduction.text_tables import HEADINGS, TextTable, mm, shown
from .axes import S_LABEL, mark_simulated
from .figures import Plate
from .outputs import figure_names, write_overview
from .replacing import replacing
from .sheets import from_rows, write_csv
from .style import literal, new_figure

_COLOUR_MAPS = {"temperature_K": "inferno", "k_per_m": "viridis", "emissivity": "cividis"}
_FILES = ("map.html", "map.csv")
_CAPTION = (
    "Dots are measured layers, triangles are layers that rest on the smoothing, and crosses are layers without a "
    "value. Between them the maps are interpolated in straight lines, whose error is not part of u. "
    "Hatched regions are undetermined."
)


def map_figure(field: FieldMap, path_m: float) -> Figure:
    """A row for each field, with its values on the left and their standard uncertainty on the right."""
    figure = new_figure(10.0, 0.5 + 2.5 * len(field.fields))
    panels = figure.subplots(len(field.fields), 2, sharex=True, sharey=True)
    titles = {"emissivity": f"{'real-gas' if field.spectral else 'grey'} ε of {mm(path_m)} mm"}
    titles |= {"k_per_m": "apparent grey k (1/m)"} if field.spectral else {}
    for row, (name, estimates) in zip(panels, field.fields.items(), strict=True):
        title, scale = titles.get(name, shown(name)[0]), shown(name)[1]
        _draw(row[0], field, name, estimates.value * scale, _COLOUR_MAPS.get(name, "YlOrBr"), title)
        _draw(row[1], field, name, estimates.u * scale, "Purples", f"u of {title}")
        labels = [literal(f"{Path(port.name).name[:16]}, {port.height_m:g} m") for port in field.ports]
        row[0].set_yticks([port.height_m for port in field.ports], labels)
    for axes in panels[-1]:
        axes.set(xlabel=S_LABEL)
    return figure


def _draw(axes: Axes, field: FieldMap, name: str, values: Array, colours: str, title: str) -> None:
    axes.patch.set(hatch="////", edgecolor="0.75")
    mesh = axes.pcolormesh(field.s_m * 1e3, field.height_m, values, cmap=colours, rasterized=True)
    if np.isfinite(values).any():
        axes.figure.colorbar(mesh, ax=axes)
    style = {"color": "white", "markeredgecolor": "black", "markeredgewidth": 0.6, "clip_on": False, "in_layout": False}
    for port in field.ports:
        known = np.isfinite(port.values[name].value)
        smoothed = port.smoothed & known & (name not in ("temperature_K", "k_per_m"))
        for layers, marker, size in ((known & ~smoothed, "o", 3), (smoothed, "^", 4), (~known, "x", 3)):
            axes.plot(port.s_m[layers] * 1e3, np.full(layers.sum(), port.height_m), marker, markersize=size, **style)
    axes.set_title(title, fontsize="medium", pad=8)


def write_map(field: FieldMap, results: Sequence[Result], folder: Path, *, overwrite: bool = False) -> Path:
    """Write the maps' page, table and figure into `folder`, and return the page's path."""
    path_m, simulated = results[0].settings.path_m, any(result.traverse.simulated for result in results)
    figure = map_figure(field, path_m)
    mark_simulated(figure, simulated)
    ports = [(port.name, f"{port.height_m:g}", str(len(port.s_m))) for port in field.ports]
    tables = [TextTable("Ports", ("port", "height (m)", "layers"), ports)]
    with replacing(folder, [*_FILES, *figure_names(["map"])], overwrite, [r.input for r in results]) as draft:
        write_overview(draft / _FILES[0], "Maps of the furnace", results, tables, Plate("map", _CAPTION, figure))
        write_csv(draft / _FILES[1], from_rows([row | {"simulated": simulated} for row in _rows(field, path_m)]))
    return folder / _FILES[0]


def _rows(field: FieldMap, path_m: float) -> Iterator[dict[str, Any]]:
    """Every port's layers, in SI."""
    headings = HEADINGS | {"emissivity": f"{'spectral' if field.spectral else 'grey'} emissivity of {mm(path_m)} mm"}
    for port in field.ports:
        for layer, s_m in enumerate(port.s_m):
            row: dict[str, Any] = {"port": port.name, "height (m)": port.height_m, "S (mm)": s_m * 1e3}
            for name in field.fields:
                estimates = port.values[name]
                row |= {headings[name]: estimates.value[layer], f"u_{headings[name]}": estimates.u[layer]}
            yield row | {"smoothed": bool(port.smoothed[layer])}
