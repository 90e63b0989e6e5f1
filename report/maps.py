"""2-D maps of temperature, k and emissivity, with their uncertainties."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..reduction.campaign.maps import FieldMap
from ..reduction.result import Result
from .axes import S_LABEL, mark_simulated
from .figures import Plate
from .outputs import clear_the_way, figure_files, write_overview
from .sheets import from_rows, write_csv
from .style import literal, new_figure
from .summary import HEADINGS, TextTable, mm

_COLOUR_MAPS = {"temperature_K": "inferno", "k_per_m": "viridis", "emissivity": "cividis"}


def _titles(field: FieldMap, path_m: float) -> dict[str, str]:
    return HEADINGS | {"emissivity": f"{'spectral' if field.spectral else 'grey'} emissivity of {mm(path_m)} mm"}


def map_figure(field: FieldMap, path_m: float) -> Figure:
    figure = new_figure(10.0, 8.0)
    panels = figure.subplots(3, 2, sharex=True, sharey=True)
    for row, (name, estimates) in zip(panels, field.fields.items(), strict=True):
        title = _titles(field, path_m)[name]
        for axes, values, label in zip(row, (estimates.value, estimates.u), (title, f"u of {title}"), strict=True):
            axes.patch.set(hatch="////", edgecolor="0.75")
            colours = _COLOUR_MAPS[name] if values is estimates.value else "Purples"
            mesh = axes.pcolormesh(field.s_m * 1e3, field.height_m, values, cmap=colours, rasterized=True)
            if np.isfinite(values).any():
                figure.colorbar(mesh, ax=axes)
            for port in field.ports:
                known, level = np.isfinite(port.values[name].value), np.full(len(port.s_m), port.height_m)
                style = {"markersize": 3, "markeredgecolor": "black", "markeredgewidth": 0.6, "clip_on": False}
                style["in_layout"] = False
                axes.plot(port.s_m[known] * 1e3, level[known], "o", color="white", **style)
                axes.plot(port.s_m[~known] * 1e3, level[~known], "x", **style)
            axes.set_title(label, fontsize="medium", pad=8)
        labels = [literal(f"{Path(port.name).name[:16]}, {port.height_m:g} m") for port in field.ports]
        row[0].set_yticks([port.height_m for port in field.ports], labels)
    for axes in panels[-1]:
        axes.set(xlabel=S_LABEL)
    return figure


def write_map(field: FieldMap, results: Sequence[Result], folder: Path, *, overwrite: bool = False) -> Path:
    page, table, path_m = folder / "map.html", folder / "map.csv", results[0].settings.path_m
    clear_the_way([page, table, *figure_files(folder, ["map"])], overwrite, [result.input for result in results])
    figure, simulated = map_figure(field, path_m), any(result.traverse.simulated for result in results)
    mark_simulated(figure, simulated)
    caption = (
        "Dots are measured layers, and crosses are layers that the readings cannot determine. Between them the maps "
        "are interpolated in straight lines, whose error is not part of u. Hatched regions are undetermined."
    )
    ports = [(port.name, f"{port.height_m:g}", str(len(port.s_m))) for port in field.ports]
    tables = [TextTable("Ports", ("port", "height (m)", "layers"), ports)]
    write_overview(page, "Maps of the furnace", results, tables, Plate("map", caption, figure))
    titles, rows = _titles(field, path_m), []
    for port in field.ports:
        for layer, s_m in enumerate(port.s_m):
            row = {"port": port.name, "height (m)": port.height_m, "S (mm)": s_m * 1e3}
            for name, estimates in port.values.items():
                row |= {titles[name]: estimates.value[layer], f"u_{titles[name]}": estimates.u[layer]}
            rows.append(row | {"simulated": simulated})
    write_csv(table, from_rows(rows))
    return page
