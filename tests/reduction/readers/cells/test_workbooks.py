import zipfile

import pytest

from flameprobe.physics import InputError
from flameprobe.reduction.readers.options import TableOptions
from flameprobe.reduction.readers.tables.traverse_table import read_table

EXPECTED = {"s_m": [0.05, 0.2, 0.35], "q_W_m2": [644, 10518, 23367], "temperature_K": [1506.15] * 3}
EXPECTED |= {"x_co2": [0.062] * 3}
_NAMES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
)


def ods(path, rows):
    """As LibreOffice writes it, with a million empty rows at the end."""
    rows += '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
    sheet = f'<office:spreadsheet><table:table table:name="A">{rows}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        body = f"<office:body>{sheet}</office:body>"
        archive.writestr("content.xml", f"<office:document-content {_NAMES}>{body}</office:document-content>")
    return path


def row(*cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(cells)}</table:table-row>'


def cell(value, kind="float", repeats=1):
    start = f'<table:table-cell table:number-columns-repeated="{repeats}" office:value-type='
    if isinstance(value, str):
        return f'{start}"string"><text:p>{value}</text:p></table:table-cell>'
    return f'{start}"{kind}" office:value="{value}"/>'


def columns(table):
    return {name: pytest.approx(column.tolist()) for name, column in table.columns.items()}


def test_an_ods_workbook_with_cells_shown_as_percentages(tmp_path):
    head = row(*map(cell, ("S (mm)", "q (W/m2)", "T (K)", "CO2 (%)")))
    readings = zip((50, 200, 350), EXPECTED["q_W_m2"], strict=True)
    rows = [row(cell(s), cell(q), cell(1506.15), cell(0.062, "percentage")) for s, q in readings]
    assert columns(read_table(ods(tmp_path / "t.ods", head + "".join(rows)))) == EXPECTED


@pytest.mark.parametrize("rows", [row(cell(1), repeats=10**9), row(cell(1, repeats=1999), repeats=10**5)])
def test_a_small_ods_workbook_that_would_fill_the_memory_is_refused(tmp_path, rows):
    with pytest.raises(InputError, match="past the limit"):
        read_table(ods(tmp_path / "t.ods", rows))


def test_an_xls_workbook_is_asked_about_its_percentages(request, save):
    path = request.path.parent.parent / "data" / "traverse.xls"
    with pytest.raises(InputError, match=r"sheet 'Port A'.*percentage.*--unit CO2=1 or"):
        read_table(path)
    assert columns(read_table(path, TableOptions({"CO2": "1"}))) == EXPECTED
    content = path.read_bytes()
    with pytest.raises(InputError, match="damaged"):
        read_table(save(content[:512] + b"\xff" * 2000 + content[2512:], "broken.xls"))
