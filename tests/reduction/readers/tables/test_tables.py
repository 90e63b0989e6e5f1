import math
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from flameprobe.physics import InputError
from flameprobe.reduction.readers import limits
from flameprobe.reduction.readers.options import TableOptions
from flameprobe.reduction.readers.tables.traverse_table import read_table

HEAD = "S (mm),q (kW/m2),T (K)\n"
BODY = "50,0.644,1506.15\n200,10.518,1506.15\n350,23.367,1506.15\n"
CLEAN = {"s_m": [0.05, 0.2, 0.35], "q_W_m2": [644, 10518, 23367], "temperature_K": [1506.15] * 3}
CELSIUS = BODY.replace("1506.15", "1233")
EUROPEAN = CELSIUS.replace(",", ";").replace(".", ",")


def assert_clean(table):
    assert table.columns.keys() == CLEAN.keys()
    for name, values in CLEAN.items():
        assert table.columns[name] == pytest.approx(values, rel=1e-9)


SAVED = {
    "tabs": (HEAD + BODY).replace(",", "\t"),
    "semicolons and decimal commas": "S [mm];Q [kW/m²];t [°C]\n" + EUROPEAN,
    "units after a comma": "S, mm;q, kW/m2;T, °C\n" + EUROPEAN,
    "units after a comma that also separates": "S, mm,q, kW/m2,T, K\n" + BODY,
    "units after a slash": "S/mm,q/(kW/m2),T / K\n" + BODY,
    "units after underscores": "s_mm,q_kW_m2,temperature_C\n" + CELSIUS,
    "units after words": "Distance in mm,Heat flux q kW/m2,Gas temperature °C\n" + CELSIUS,
    "capitals": HEAD.upper() + BODY,
    "lower case": HEAD.lower() + BODY,
    "row of units": "S,q,T\n(mm),[kW m-2],K\n" + BODY,
    "group names above": "Position,Flux,Temperature\n" + HEAD + BODY,
    "titles": '"Port A" traverse, run 5, 12 May 2024\nOperator:,AB\nPosition,3\n\n' + HEAD + BODY,
    "commented headings": "# by savetxt\n# " + HEAD + BODY,
    "commented row": HEAD + "# 20,9.9,1\n" + BODY,
    "summary rows": HEAD + BODY + ",,\nMean,11.5,1506\nStd. dev.,11.4,0\nPressure (kPa):,101.3\nMeasured by AB\n",
    "labelled summary": "No,"
    + HEAD
    + "1,50,0.644,1506.15\n2,200,10.518,1506.15\n3,350,23.367,1506.15\nTotal,600,34,\n",
    "headings again": HEAD + BODY.replace("\n200", "\n" + HEAD + "200"),
    "aligned with spaces": "Run 5 of 12\nS (mm)   q (kW/m2)  T (K)\n------ ---- ----\n" + BODY.replace(",", "   "),
    "spaces and decimal commas": "S, mm  q, kW/m2  T, °C\n" + EUROPEAN.replace(";", " "),
    "spaces and a row of units": "S q T\n(mm) (kW/m2) (K)\n" + BODY.replace(",", " "),
    "markdown": "| S (mm) | q (kW/m2) | T (K) |\n|---|---:|---|\n"
    + "".join(f"|{r.replace(',', '|')}|\n" for r in BODY.split()),
    "line break in a heading": '"S\n(mm)","q\n(kW/m2)",T (K)\n' + BODY,
    "ditto marks": HEAD.replace("\n", ",note\n") + BODY.replace("\n", ',"\n'),
    "quoted decimal commas": HEAD + '50,"0,644","1506,15"\n200,"10,518","1506,15"\n350,"23,367","1506,15"\n',
    "thousands marks": "S (mm);q (W/m2);T (K)\n50;644;1.506,15\n200;10.518;1 506,15\n350;23.367;1'506,15\n",
    "units in the cells": "S,q,T (K)\n5 cm,644 W/m2,1506.15 K\n"
    "200mm,10.518 kW/m2,1506.15\n0.35 m,23.367 kW/m2,1506.15\n",
    "time beside temperature": "t (s)," + HEAD + "".join(f"{i},{row}\n" for i, row in enumerate(BODY.split())),
    "numbered positions": "Position," + HEAD + "".join(f"{i},{row}\n" for i, row in enumerate(BODY.split())),
    "twice-encoded signs": "S (mm),q (kW/mÂ²),T (Â°C)\n" + CELSIUS,
    "flame temperature beside": HEAD.replace("\n", ",T_f\n") + BODY.replace("\n", ",1800\n"),
    "headings of several words": "Position (mm)   Heat flux (kW/m2)   Gas temperature (K)\n" + BODY.replace(",", "  "),
    "lined up with tabs": "S (mm)\tq (kW/m2)\tT (K)\n" + BODY.replace(",", "\t\t"),
    "padded by a power cut": HEAD + BODY + "\0" * 300,
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_clean_table(save, text):
    assert_clean(read_table(save(text)))


@pytest.mark.parametrize(
    ("head", "encodings"),
    [
        ("Meßreihe\nS (mm);q (kW/m²);T (°C)", "utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1252 cp850"),
        ("S (mm);q (kW/m2);T (°C)", "mac_roman cp437"),
        ("Měření spalin\nS (mm);q (kW/m2);T (°C)", "cp1250"),
        ("Опыт 3, горизонт топки\nРасстояние, мм;Тепловой поток, кВт/м2;Т, °С", "utf-8 cp1251 cp866 koi8_r"),
        ("炉内の測定\nS (mm);q (kW/m2);T (℃)", "cp932"),
        ("炉内测量\nS（mm）;q（kW/m2）;T（℃）", "gbk"),
    ],
)
def test_code_pages(save, head, encodings):
    for encoding in encodings.split():
        assert_clean(read_table(save(f"{head}\n{EUROPEAN}".replace("\n", "\r\n"), encoding=encoding)))


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("q, kcal/(m2 h)", 1.163),
        ("q [ккал/м²·ч]", 1.163),
        ("q (Btu/hr-ft2)", 3.154591),
        ("q (W/cm^2)", 1e4),
        ("Radiance (kW/m2/sr)", 1e3 * math.pi),
        ("q (W/(m2 sr))", math.pi),
    ],
)
def test_flux_and_radiance_units(save, heading, factor):
    assert read_table(save(f"S (in);{heading}\n10;2\n")).columns == pytest.approx({"s_m": 0.254, "q_W_m2": 2 * factor})


def test_every_column_of_a_full_table(save):
    head = "S (m),q (W/m2),u(q) (%),T (degF),u_T (degF),T_thick (K),CO2 (vol%),x_H2O,q_hot (W/m2),u_q_hot (W/m2),"
    head += "q_mirror (W/m2),q_hot_alone (W/m2),q_950nm (W/m2/nm/sr),q_0.65um (W/m2/um),u_q_650nm (W/m2/um),Note\n"
    table = read_table(save(head + "0.1,200,2,2240,9,1400,6.2,0.11,300,3,400,500,1,2,0.5,fine\n"))
    expected = {"s_m": 0.1, "q_W_m2": 200, "u_q_W_m2": 4, "temperature_K": 1499.8167, "u_temperature_K": 5}
    expected |= {"thick_temperature_K": 1400, "x_co2": 0.062, "x_h2o": 0.11, "q_hot_W_m2": 300, "u_q_hot_W_m2": 3}
    expected |= {"q_mirror_W_m2": 400, "q_hot_alone_W_m2": 500}
    assert {name: column[0] for name, column in table.columns.items()} == pytest.approx(expected)
    assert list(table.bands) == [650e-9, 950e-9]
    assert np.ravel(list(table.bands.values())) == pytest.approx([2e6, 5e5, math.pi * 1e9, np.nan], nan_ok=True)
    assert table.remarks == ("Columns that are not used: 'Note'.",)


@pytest.mark.parametrize("cell", ["", "n/a", "-", "OVERLOAD", "+OVER", "open", "#DIV/0!", "NaN", "9.9E+37", "-9999"])
def test_a_flagged_reading_is_nan_with_a_remark(save, cell):
    table = read_table(save(HEAD + BODY.replace("10.518", cell)))
    assert table.columns["q_W_m2"] == pytest.approx([644, np.nan, 23367], nan_ok=True)
    assert [remark[:14] for remark in table.remarks] == ["No q on line 3"]


def test_text_in_a_flag_column_marks_its_row(save):
    table = read_table(save("S (mm),q (W/m2),flag\n1,10,\n2,2O,soot on window\n3,30,OK\n"))
    assert table.columns["q_W_m2"] == pytest.approx([10, np.nan, 30], nan_ok=True)
    assert table.remarks == ("Left out, as flagged ('soot on window'): line 3.",)


REFUSED = {
    "line 3, column 'q .*'10.5l8' is not a number": HEAD + BODY.replace("10.518", "10.5l8"),
    "line 3, column 'S .*'2OO' is not a number": HEAD + BODY.replace("200", "2OO"),
    "line 3, .*not in the column's unit": HEAD + BODY.replace("200", "20 cm"),
    "line 2, .*cannot be negative": HEAD + "-" + BODY,
    "line 2, .*absolute zero": "S (mm),q (W/m2),T (C)\n5,1,-300\n",
    "line 2, .*between 0 and 1.*--unit x_CO2=%": "S (mm),q (W/m2),x_CO2\n5,1,6.2\n",
    "column 'q' has no unit.*--unit q=kW/m2": "S (mm),q\n5,1\n",
    "column 'u_q' has no unit.*--unit u_q=": "S (mm),q (W/m2),u_q\n5,1,1\n",
    "column 'CO2' has no unit.*--unit CO2=%": "S (mm),q (W/m2),CO2\n5,1,0.5\n",
    "ambiguous.*--unit Q=": "S (MM),Q (MW/M2)\n5,1\n",
    "not per steradian.*--unit radiance=": "S (mm),radiance (W/m2)\n5,1\n",
    "not understood.*--unit q=": "S (mm),q (W/m2#)\n5,1\n",
    "two units": "S (mm),q (W/m2)\nmm,kW/m2\n5,1\n",
    r"both 'T \(K\)' .* and 'Temperature \(C\)'": "S (mm),q (W/m2),T (K),Temperature (C)\n5,1,2,3\n",
    "line 2, .*'10.518' .*--decimal": "S (mm);q (W/m2)\n200;10.518\n",
    "line 3, .*'1,144' .*--decimal": "S (mm)\tq (kW/m2)\n50\t0.644\n75\t1,144\n",
    "line 4, .*one mark throughout": "S (mm);q (kW/m2)\n50;0,64\n60;0,74\n75;1.14\n",
    "line 2: 4 cells .*semicolons": HEAD + "50,0,644,1506\n",
    "line 2: 4 cells stand under 3": HEAD.replace("\n", ",\n") + "50,0,644,1506\n",
    "line 2: a cell .*several words": "S (mm) Heat flux (kW/m2) Gas temperature (K)\n50 0.64 1500\n",
    "line 3: a cell is missing": "S/mm q/(W/m2) T/K\n1 2 300\n2 300\n3 4 300\n",
    "second table.*line 5": HEAD + BODY + HEAD.replace("kW", "W") + BODY,
    "second table, .* line 5": HEAD + BODY + "m,W/m2,K\n" + BODY,
    "headed like 'q .*'Flow.*--column q=": "S (mm),Flow (L/min)\n5,1\n",
    "no row of headings": BODY,
    "no readings": HEAD,
    "is empty": "\n \n",
    "not a text file": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\1\2\3",
    "97-2003": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "damaged": b"PK\x03\x04 cut short",
}


@pytest.mark.parametrize(("cause", "content"), REFUSED.items(), ids=REFUSED)
def test_refusals_name_the_file_place_and_cause(save, cause, content):
    with pytest.raises(InputError, match=rf"input\.csv.*{cause}"):
        read_table(save(content))


def test_flags_settle_what_the_file_leaves_open(save):
    path = save("Position;flux;T (K);x_CO2\n200;10.518;1500;6\n")
    units = {"S": "mm", "flux": "W/m2", "T": "degC", "x_co2": "%"}
    table = read_table(path, TableOptions(units, "comma"))
    assert table.columns == pytest.approx({"s_m": 0.2, "q_W_m2": 10518, "temperature_K": 1500, "x_co2": 0.06})
    assert table.remarks == ("Column 'T (K)' states its unit, so --unit (degC) is not applied.",)
    assert read_table(path, TableOptions(units, "point")).columns["q_W_m2"] == pytest.approx(10.518)
    with pytest.raises(InputError, match="--unit flux=mm: that is no unit of q"):
        read_table(path, TableOptions(units | {"flux": "mm"}, "point"))


def test_a_profile_needs_temperature_and_no_flux(save):
    assert read_table(save("S (m),T (K)\n0.1,900\n"), profile=True).columns == {"s_m": 0.1, "temperature_K": 900}
    for text in ("S (m),x_CO2\n0.1,0.1\n", "S (m),t (s)\n0.1,9\n"):
        with pytest.raises(InputError, match="headed like 'T "):
            read_table(save(text), profile=True)


@pytest.mark.parametrize(
    ("text", "simulated"),
    [
        ("# SIMULATED by flameprobe\n" + HEAD + BODY, True),
        (HEAD + BODY + "These are simulated readings\n", True),
        ("S (m),q (W/m2),simulated\n1,2,True\n", True),
        ("S (m),q (W/m2),simulated\n1,2,False\n", False),
        ("Measured, not simulated\n# simulated: false\n" + HEAD + BODY, False),
    ],
)
def test_simulated_tables_stay_marked(save, text, simulated):
    assert read_table(save(text)).simulated is simulated


@pytest.mark.parametrize("name", ["benchlink.csv", "daq970a.csv", "labview.lvm"])
def test_a_logger_export_is_sent_to_import(request, name):
    with pytest.raises(InputError, match="flameprobe import"):
        read_table(request.path.parent.parent / "data" / name)


def test_a_clean_table_loads_no_heavy_library(save):
    code = "import sys, pathlib; from flameprobe.reduction.readers.tables.traverse_table import read_table;"
    code += "read_table(pathlib.Path(sys.argv[1])); print({'pandas', 'pint', 'python_calamine'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code, save(HEAD + BODY)], text=True).strip() == "set()"


@given(
    rows=st.lists(st.tuples(st.floats(0, 2e3), st.floats(0, 900)), min_size=1, max_size=6),
    dialect=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,"]),
    style=st.sampled_from([".4f", ".5E", "+.2f"]),
)
def test_numbers_survive_every_dialect(save, rows, dialect, style):
    written = [[format(value, style) for value in row] for row in rows]
    lines = [["S (mm)", "q (kW/m2)"], *([cell.replace(".", dialect[1]) for cell in row] for row in written)]
    table = read_table(save("\n".join(dialect[0].join(line) for line in lines)))
    found = np.column_stack([table.columns["s_m"] * 1e3, table.columns["q_W_m2"] / 1e3])
    assert found == pytest.approx(np.array(written, dtype=float))


def workbook(path, sheets, percent_cell=None):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows, 2):
                sheet.write_row(number, 1, row)
            if percent_cell:
                sheet.write(*percent_cell, book.add_format({"num_format": "0.0%"}))
    return path


SHEET = [
    ["Run 4"],
    ["S", "q", "T"],
    ["mm", "kW/m²", "°C"],
    [50, "0,644", 1233],
    [],
    [200, 10.518, 1233],
    [350, 23.367, 1233],
]


def test_a_workbook_gives_its_one_table_or_asks_which(tmp_path):
    assert_clean(read_table(workbook(tmp_path / "one.xlsx", {"Notes": [["Burner", 3]], "Empty": [], "Port A": SHEET})))
    path = workbook(tmp_path / "two.xlsx", {"A": [*SHEET, [400, "x", 1]], "B": SHEET})
    assert_clean(read_table(path, TableOptions(sheet="b")))
    for sheet, cause in ((None, "'A', 'B' each .*--sheet"), ("C", "--sheet takes 'A', 'B'"), ("A", "'A', row 10, col")):
        with pytest.raises(InputError, match=cause):
            read_table(path, TableOptions(sheet=sheet))


@pytest.mark.parametrize("heading", ["CO2 (%)", "x_CO2", "CO2"])
def test_a_cell_shown_as_a_percentage_is_not_divided_twice(tmp_path, heading):
    path = workbook(tmp_path / "t.xlsx", {"A": [["S (m)", "q (W/m2)", heading], [1, 2]]}, ("D4", 0.062))
    assert read_table(path).columns["x_co2"] == pytest.approx(0.062)


def test_a_small_workbook_that_would_fill_the_memory_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="cells is past the limit"):
        read_table(workbook(tmp_path / "far.xlsx", {"A": SHEET}, ("BXX150000", 1)))
    monkeypatch.setattr(limits, "SHEET_TEXT", 2**20)
    with pytest.raises(InputError, match="characters when unpacked is past the limit"):
        read_table(workbook(tmp_path / "texts.xlsx", {"A": [*SHEET, ["x" * 30000] * 40]}))
    path = workbook(tmp_path / "packed.xlsx", {"A": SHEET})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/padding", bytes(2**21))
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 2**20)
    with pytest.raises(InputError, match="bytes when unpacked is past the limit"):
        read_table(path)


@pytest.mark.parametrize(
    ("what", "rest"),
    [("lines", "1,2\n" * 200_001), ("columns", "1," * 2001), ("characters", "1" * 100_001), ("bytes", None)],
    ids=lambda value: str(value)[:10],
)
def test_text_past_a_limit_is_refused(save, what, rest):
    path = save(HEAD + BODY + (rest or ""))
    if rest is None:
        with path.open("ab") as file:
            file.truncate(limits.TABLE.file_bytes + 1)
    with pytest.raises(InputError, match=f"{what}.* is past the limit"):
        read_table(path)
