"""A prediction's tables and files."""

from pathlib import Path
from typing import Any

from ..physics.gas_model import gas_model
from ..physics.measurement import Measurement
from ..reduction.prediction.against import ModelTest
from ..reduction.prediction.predicting import Prediction
from ..reduction.text_tables import TextTable, budget_table, mm, some_rows
from .replacing import replacing
from .sheets import from_rows, write_csv

_FILES = ("prediction.html", "prediction.csv", "spectrum.csv")
_FIGURES = ("prediction", "spectrum")


def prediction_headline(prediction: Prediction) -> str:
    """What was predicted, and how the profile was understood."""
    return " ".join(("What the probe would read.", *prediction.notes, "Every +- is one standard uncertainty."))


def prediction_tables(prediction: Prediction) -> list[TextTable]:
    """The readings by each gas model and, against a measurement, the stretches in which the model is off."""
    test, largest = prediction.against, max(prediction.q_W_m2, key=lambda q: q.value)
    stretches = [_stretches_table(test)] if test and test.stretches else []
    budget = [budget_table("the largest predicted reading", largest)] if largest.u and not test else []
    return [_readings_table(prediction), *stretches, *budget]


def _in_kW(flux_W_m2: Measurement | None) -> str:
    return str(flux_W_m2.scaled(1e-3)) if flux_W_m2 else "-"


def _measured_at(prediction: Prediction) -> list[Measurement | None]:
    """The measured q at each predicted position, where there is one."""
    if not prediction.against:
        return []
    traverse = prediction.against.traverse
    readings = map(Measurement, traverse.q_W_m2.tolist(), traverse.uncertainty("q_W_m2").tolist())
    by_place = dict(zip(traverse.s_m.round(4).tolist(), readings, strict=True))
    return [by_place.get(s_m) for s_m in prediction.s_m.round(4).tolist()]


def _readings_table(prediction: Prediction) -> TextTable:
    columns: dict[str, Any] = {gas_model(name).title: q for name, q in prediction.by_model.items()}
    columns |= {"Measured": measured} if any(measured := _measured_at(prediction)) else {}
    picked, note = some_rows(len(prediction.s_m))
    rows = [(mm(prediction.s_m[row]), *(_in_kW(column[row]) for column in columns.values())) for row in picked]
    note += "The grey gases are those that CFD codes use. They have no wavelengths, and absorb too little when cold."
    return TextTable("Readings, q (kW/m²)", ("S (mm)", *columns), rows, note)


def _stretches_table(test: ModelTest) -> TextTable:
    rows = [
        (
            f"{mm(stretch.s_from_m)}-{mm(stretch.s_to_m)}",
            "too bright" if stretch.too_bright else "too dim",
            _in_kW(stretch.excess_W_m2),
            str(stretch.model_over_measured or "-"),
        )
        for stretch in test.stretches
    ]
    headings = ("S (mm)", "the model is", "excess emission (kW/m²)", "its emission over the measured")
    note = "A stretch's excess also raises every reading beyond it. That is allowed for, so only its source is named."
    return TextTable("Where the model is off", headings, rows, note)


def write_prediction(prediction: Prediction, folder: str | Path, *, overwrite: bool = False) -> Path:
    """Write prediction.html, the CSV tables and the figures into `folder`, and return the page's path."""
    from .outputs import figure_names, write_page
    from .prediction_figures import prediction_plates

    folder, test = Path(folder), prediction.against
    inputs = [prediction.input, *([test.input] if test else [])]
    with replacing(folder, [*_FILES, *figure_names(_FIGURES)], overwrite, inputs) as draft:
        write_page(
            draft / _FILES[0],
            title=f"Prediction from {Path(prediction.input).name}",
            simulated=prediction.simulated,
            headline=prediction_headline(prediction),
            verdict=test.verdict if test else "",
            tables=prediction_tables(prediction),
            warnings=prediction.warnings,
            plates=prediction_plates(prediction),
            provenance={"profile": prediction.input, "measurement": test and test.input}
            | {"conditions": prediction.profile.conditions.stated_values()},
        )
        for name, rows in zip(_FILES[1:], (_position_rows(prediction), _band_rows(prediction)), strict=True):
            write_csv(draft / name, from_rows([row | {"simulated": prediction.simulated} for row in rows]))
    return folder / _FILES[0]


def _cells(heading: str, flux_W_m2: Measurement | None) -> dict[str, float | None]:
    in_kW = flux_W_m2 and flux_W_m2.scaled(1e-3)
    return {f"{heading} (kW/m2)": in_kW and in_kW.value, f"u_{heading} (kW/m2)": in_kW and in_kW.u}


def _position_rows(prediction: Prediction) -> list[dict[str, Any]]:
    rows, measured = [], _measured_at(prediction)
    for index, s_m in enumerate(prediction.s_m):
        row: dict[str, Any] = {"S (mm)": s_m * 1e3}
        for name, heading in (("bands", "q by the band model"), ("wsgg", "q by grey gases")):
            row |= _cells(heading, prediction.by_model[name][index])
        rows.append(row | (_cells("measured q", measured[index]) if measured else {}))
    return rows


def _band_rows(prediction: Prediction) -> list[dict[str, Any]]:
    spectrum = prediction.spectrum
    bands = zip(spectrum.short_m, spectrum.long_m, spectrum.q_W_m2, spectrum.window, strict=True)
    return [
        {"S (mm)": spectrum.s_m * 1e3, "from (um)": short * 1e6, "to (um)": long * 1e6, **_cells("q", q), "window": tau}
        for short, long, q, tau in bands
    ]
