"""Damaged files of every kind: only InputError may come out, and what is accepted is sound."""

import contextlib
import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter

from flameprobe.physics import InputError
from flameprobe.reduction.readers.importing import describe_log
from flameprobe.reduction.readers.options import LogOptions
from flameprobe.reduction.readers.tables.traverse_table import read_table

DATA = Path(__file__).parent / "data"
PIECES = st.sampled_from(
    [
        *',;\t |\n"#.:-+/()[]%e019°²٣',
        *["", "1e999", "1e300", "nan", "9" * 30, "mm", "K", "S", "q_0nm", "u_q", "flag", "Time", "ms", "Unit", "Mean"],
        *[
            "X_Value",
            "***End_of_Header***",
            "0000-00-00",
            "31/12/9999",
            "24:00",
            "PM",
            "+99:99",
            "\n\n",
            ",,",
            "sep=;\n",
        ],
    ]
)
TABLES = [
    "S (mm),q (kW/m2),u_q (%),T (C),x_CO2,q_650nm (W/m2/um),flag\n5,0.46,1,1233,0.06,3,\n10,1.4,2,1230,0.06,4,x\n",
    "Title\nS;q;T\nmm;W/m²;°C\n5;1.460,5;1233\n10 mm;n/a;1230\nMean;1;2\n",
    "S/mm  q (W/m2)\n5  460\n10  1400\n",
]
SCHEDULES = [
    "start,end,S (mm)\n2025-04-03 13:46:00,2025-04-03 13:46:19,100\n2025-04-03 13:46:22,2025-04-03 13:46:41,200\n",
    "date;from;duration (s);S (m)\n03/04/25;13:46:00;19;0,1\n03/04/25;13:46:22;19;0,2\n",
    "time (s),S (m)\n0,0.1\n22,0.2\n",
]


def head_of(name, encoding, lines):
    return "\n".join((DATA / name).read_text(encoding=encoding).split("\n")[:lines]) + "\n"


LOGS = [
    head_of("benchlink.csv", "utf-16", 18),
    head_of("labview.lvm", "cp1252", 30),
    "t (s),Radiometer (mV),Gas (C),Probe (mm)\n0,1,900,5\n1,1,900,5\n2,2,900,9\n3,2,900,9\n",
    "Date,Time,ms,Channel,Reading,Unit\n"
    + "".join(f"3.4.25,1:00:0{i},5,{c}\n" for i in range(3) for c in ("Radiometer,1,mV", "Gas,9,C", "Probe,5,mm")),
]


@st.composite
def damaged(draw, originals, pieces=PIECES):
    content = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.randoms(use_true_random=True)).randint(0, len(content))
        content = content[:at] + draw(pieces) + content[at + draw(st.sampled_from([0, 0, 1, 1, 4, 25, 9999])) :]
    return content


def check_table(path):
    with contextlib.suppress(InputError):
        columns = read_table(path).columns
        assert len({len(column) for column in columns.values()}) == 1
        assert (columns["s_m"] >= 0).all()
        assert not np.isinf(list(columns.values())).any()


def check_import(bench, path, *channels, **flags):
    with contextlib.suppress(InputError):
        result, run = bench.imported(path, *channels, **flags)
        assert len(result.stays) == run.measured_points > 0
        assert len(run.series[run.header.channels[0].name].value) == run.header.source["counts"]["readings"]
        assert all((np.isfinite(series.value) == (series.flag == 0)).all() for series in run.series.values())


@given(damaged(TABLES) | damaged(TABLES) | st.lists(PIECES).map("".join) | st.binary())
def test_tables(save, content):
    check_table(save(content))


@given(damaged(LOGS))
def test_logs(bench, save, content):
    with contextlib.suppress(InputError):
        describe_log([save(content)], LogOptions())
    check_import(bench, save(content), "Radiometer", position="Probe")


@settings(max_examples=30)
@given(damaged(SCHEDULES))
def test_schedules(bench, save, content):
    log = save(bench.text("Time,Rad (mV),Gas (C)", "{at:%d/%m/%Y %H:%M:%S},{mV},{C}"))
    check_import(bench, log, schedule=save(content, "schedule.csv"))


@pytest.fixture(scope="module")
def parts():
    built = io.BytesIO()
    with xlsxwriter.Workbook(built, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["S (mm)", "q (W/m2)", "CO2"])
        sheet.write_row(1, 0, [5, 460])
        sheet.write(1, 2, 0.06, book.add_format({"num_format": "0.0%"}))
    with zipfile.ZipFile(built) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist() if name.startswith("xl/")}


@given(data=st.data())
def test_workbooks(save, parts, data):
    hit = data.draw(st.sampled_from([name for name in parts if "theme" not in name]))
    built = io.BytesIO()
    with zipfile.ZipFile(built, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, data.draw(damaged([text])) if name == hit else text)
        archive.writestr(
            "_rels/.rels",
            '<Relationships><Relationship Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/'
            'officeDocument" Target="xl/workbook.xml"/></Relationships>',
        )
    check_table(save(built.getvalue()))


@settings(max_examples=30)
@given(changes=st.lists(st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 32, 68, 127, 128, 255])), max_size=3))
def test_tdms(bench, save, changes):
    built = io.BytesIO()
    with TdmsWriter(built) as writer:
        timing = {"wf_increment": 1.0, "wf_start_time": np.datetime64("2025-04-03T13:46")}
        names = ("Rad (mV)", "Gas (C)", "Pos (mm)")
        writer.write_segment([ChannelObject("g", name, np.array([5.0, 5, 9, 9]), timing) for name in names])
    content = bytearray(built.getvalue())
    for place, value in changes:
        content[int(place * (len(content) - 1))] = value
    check_import(bench, save(bytes(content)))
