import datetime
import struct

import numpy as np
import pytest
import xlsxwriter
from nptdms import ChannelObject, RootObject, TdmsWriter

from flameprobe.physics import InputError
from flameprobe.reduction.readers import limits
from flameprobe.reduction.readers.importing import describe_log
from flameprobe.reduction.readers.options import LogOptions
from flameprobe.reduction.readers.tables.traverse_table import read_table

NAMES, VALUES = "Rad (mV),Gas (C),Pos (mm)", "{mV},{C},{mm}"
ISO, STARTED = "{at:%Y-%m-%d %H:%M:%S}", "2025-04-03T13:46:00"
PLAIN = (f"Time,{NAMES}", f"{ISO},{VALUES}")
LVM = (
    "LabVIEW Measurement\t\nSeparator\tTab\nDate\t2025/04/03\nTime\t13:46:00,0000000000000000001\n***End_of_Header***\n"
)
FORMATS = {
    "BenchLink with tabs": (
        "BenchLink",
        "Name:\tx\nAcquisition Date:\t4/3/2025 1:46:00 PM\nChannel\tName\tGain\n101\tRad\t1\n102\tGas\t1\n"
        "Scan  Control:\tStart Action:\tImmediately\n"
        "Scan\tTime\t101 <Rad> (VDC)\tAlarm 101\t102 <Gas> (C)\tAlarm 102\t103 <Pos> (MM)\tAlarm 103",
        "{n}\t{at:%Y/%m/%d %H:%M:%S}:479\t{V:E}\t0\t{C}\t0\t{mm}\t0",
        STARTED,
    ),
    "34972A": (
        "Keysight 34972A/DAQ970A USB",
        "Sweep #,Time,Chan 103 <Pos> (mm),Chan 101 <Rad> (VDC),Chan 102 <Gas> (C)",
        "{n},{at:%m/%d/%Y %H:%M:%S}:007,{mm},{V:+.8E},{C:+.8E}",
        STARTED,
    ),
    "Fluke": (
        "Fluke-style scan file",
        "Record #,Time,Ch 101 Rad (VDC),Ch 102 Gas (°C),Ch 103 Pos (mm),Alarm Output,Signature",
        "{n}," + ISO + ",{V},{C},{mm},000000,",
        STARTED,
    ),
    "PicoLog with Unix seconds": (
        "PicoLog",
        '"","Rad Last (V)","Rad Ave. (V)","Rad Max. (V)","Gas Last (C)","Pos Ave. (mm)"',
        '"17436879{s:02.0f}","1","{V:.6f}","","{C}","{mm}"',
        "2025-04-03T13:45:00+00:00",
    ),
    "PicoLog with elapsed time": (
        "PicoLog",
        '"","Rad Ave. (mV)","Gas Ave. (C)","Pos Ave. (mm)"',
        '"00:{at:%M:%S}","{mV}","{C}","{mm}"',
        "00:46:00",
    ),
    "Graphtec": (
        "Graphtec",
        "Vendor,GRAPHTEC Corporation\nStart time,2025/04/03,13:46:00\n"
        'AMP Settings\nCH,Signal name,Input,Span,\nCH1,"R",DC,+50,-50\n'
        "Data\nNumber,Date&Time,ms,Rad,Gas,Pos,Alarm1-10,AlarmOut\nNO.,Time,ms,mV,degC,mm,A1234567890,A1234",
        "{n},{at:%Y/%m/%d %H:%M:%S},250,+{mV:8.3f},+{C:8.1f},+{mm:7.1f},LLLLLLLLLL,LLLL",
        STARTED,
    ),
    "Graphtec in Japanese": (
        "Graphtec",
        "モデル,GL240\n測定値\n番号,日付,時間,us,Rad,Gas,Pos\nNO.,Date,Time,us,mV,゜C,mm",
        "{n},{at:%Y/%m/%d,%H:%M:%S},250000," + VALUES,
        STARTED,
    ),
    "TOA5": (
        "Campbell TOA5",
        '"TOA5","lab","CR3000","1234"\n"TIMESTAMP","RECORD","Rad","Gas","Gas_TMx","Pos","T(1)"\n'
        '"TS","RN","mV","Deg C","","mm",""\n"","","Smp","Avg","TMx","Smp","Smp"',
        '"' + ISO + '",{n},{mV},{C},"2025-01-01 00:00:00",{mm},"NAN"',
        STARTED,
    ),
    "twelve hours and a month's name": (
        "delimited time series",
        f"Date,Time,{NAMES}",
        "{at:%d-Apr-%y,%I:%M:%S} PM," + VALUES,
        STARTED,
    ),
    "ISO with an offset": (
        "delimited time series",
        f"When,{NAMES}",
        "{at:%Y-%m-%dT%H:%M:%S}+02:00," + VALUES,
        STARTED + "+02:00",
    ),
    "dots": ("delimited time series", f"Zeit,{NAMES}", "{at:%d.%m.%Y %H:%M:%S}," + VALUES, STARTED),
    "spaces": ("delimited time series", "Date Time  Rad_mV  Gas_C  Pos_mm", ISO + "  {mV}  {C}  {mm}", STARTED),
    "seconds": ("delimited time series", f"t (s),{NAMES}", "{s}," + VALUES, ""),
    "LabVIEW with one time column": (
        "LabVIEW LVM",
        LVM
        + "Y_Unit_Label\tVolts\tdegC\tmm\nDelta_X\t1\t1\t1\n***End_of_Header***\nX_Value\tRad\tGas\tPos\tIdle\tComment",
        "{s}\t{V:.6f}\t{C}\t{mm}\t\tcomment, with commas",
        STARTED,
    ),
    "LabVIEW with a time column for each": (
        "LabVIEW LVM",
        LVM + "Y_Unit_Label\tmV\t\tC\t\tmm\t\n***End_of_Header***\nX_Value\tRad\tX_Value\tGas\tX_Value\tPos\tComment",
        "{s}\t{mV}\t{s}\t{C}\t{s}\t{mm}",
        STARTED,
    ),
}


@pytest.mark.parametrize(("name", "head", "row", "started"), FORMATS.values(), ids=FORMATS)
def test_each_format_gives_the_same_run(bench, save, name, head, row, started):
    result, run = bench.check(save(bench.text(head, row), encoding="cp932" if "測" in head else "cp1252"))
    assert (run.header.source["format"], run.header.started, result.warnings) == (name, started, [])
    assert run.series[run.header.channel("radiometer").name].time_s == pytest.approx(np.arange(32) * 2)


def test_a_keithley_scan_is_pivoted_on_its_channel_column(bench, save):
    stamp = "{at:%m/%d/%Y,%H:%M:%S}"
    rows = ("{n},{V},Volt DC,101," + stamp + ",.1", "{n},{C},Celsius,102," + stamp + ",.2")
    text = bench.text(
        "Style,Standard\nCount,999\nBase Time Seconds,1743687960\nBase Time Fractional,.5\nBase Time,04/03/2025 13:46\n"
        "Index,Reading,Unit,Channel,Date,Time,Fractional Seconds",
        "\n".join(rows),
    )
    schedule = save("start (s),end (s),S (mm)\n0,19,100\n22,41,200\n44,63,300\n", "schedule.csv")
    _, run = bench.check(save(text + "Mean,1.5,,\nCV,0.2,,\n"), "101", "102", schedule=schedule)
    assert run.series["102"].time_s[:2] == pytest.approx([0.1, 2.1])
    assert run.header.started == STARTED


def test_labview_segments_follow_each_other(bench, save):
    text = LVM.replace("\t", ",").replace("Tab", "Comma").replace("00,0", "00.0")
    for scan in bench.scans():
        if scan.n % 8 == 1:
            text += f"Date,2025/04/03\nTime,{scan.at:%H:%M:%S}\nY_Unit_Label,mV,C,mm\nX0,0,0,0\nDelta_X,2,2,2\n"
            text += "***End_of_Header***\nX_Value,Rad,Gas,Pos,Comment\n"
        text += f",{scan.mV},{scan.C},{scan.mm}\n"
    assert bench.check(save(text))[1].series["Rad"].time_s == pytest.approx(np.arange(32) * 2)


def test_one_labview_channel_with_decimal_commas_and_an_empty_one(bench, save):
    head = LVM + "Y_Unit_Label\tmV\t\nDelta_X\t2\t\n***End_of_Header***\nX_Value\tRad\tIdle"
    log = save(bench.text(head, "\t{mV:.3f}").replace(".", ","))
    result, _ = bench.imported(log, temperature=None, schedule=save("from (s),to (s),S (m)\n22,41,0.2", "s.csv"))
    assert result.stays == [(0.2, 10, pytest.approx(0.5e-3))]


def test_a_signal_rounded_to_two_figures_is_warned_of(bench, save):
    log = save("t (s),Rad (V),Gas (C),Pos (mm)\n" + "".join(f"{i},0.0000{30 + i},900,5\n" for i in range(8)))
    assert "'Rad' is rounded to 1e-06 V" in bench.imported(log)[0].warnings[0]


def test_a_log_in_a_workbook(bench, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "log.xlsx", {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, PLAIN[0].split(","))
        for scan in bench.scans(datetime.datetime(2025, 4, 3, 23, 59, 30)):
            sheet.write_row(scan.n, 0, scan[2:])
    assert bench.check(tmp_path / "log.xlsx")[1].header.started == "2025-04-03T23:59:30"


def tdms(bench, timing, groups=("Traverse",), **radiometer):
    _, seconds, _, mV, celsius, mm = (np.array(column) for column in zip(*bench.scans(), strict=True))
    scale = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear", "NI_Scale[0]_Linear_Slope": 1e-6}
    scale |= {"NI_Scale[0]_Linear_Y_Intercept": 0.0, "unit_string": "Volts"} | radiometer
    channels = [
        ("Rad", (mV * 1e3).astype("int16"), scale),
        ("Gas", celsius, {"unit_string": "Deg C"}),
        ("Pos (mm)", mm, {}),
    ]
    channels += [] if timing else [("Time", seconds, {"unit_string": "s"})]
    with TdmsWriter(bench.folder / "log.tdms") as writer:
        for part in (slice(20), slice(20, None)):
            objects = [ChannelObject(g, name, data[part], own | timing) for g in groups for name, data, own in channels]
            writer.write_segment([RootObject({"name": "log"}), *objects])
    return bench.folder / "log.tdms"


@pytest.mark.parametrize(
    ("timing", "started"),
    [
        (
            {"wf_increment": 2.0, "wf_start_offset": 60.0, "wf_start_time": np.datetime64("2025-04-03T13:45")},
            STARTED + "+00:00",
        ),
        ({"wf_increment": 2.0, "wf_samples": 1, "wf_start_time": np.datetime64("1904-01-01T00:00")}, ""),
        ({}, ""),
    ],
)
def test_tdms_is_scaled_and_timed_by_its_properties(bench, timing, started):
    _, run = bench.check(tdms(bench, timing))
    assert (run.header.source["format"], run.header.started, run.duration_s) == ("NI TDMS", started, 62)


def test_a_filler_can_be_named_in_tdms_too(bench):
    found = describe_log([tdms(bench, {})], LogOptions(missing=("150",)))
    assert found["channels"][2]["flagged"] == {"missing": 1}


def test_tdms_channels_of_one_name_are_told_apart_by_group(bench):
    path = tdms(bench, {}, groups=("All", "Decimated"))
    with pytest.raises(InputError, match=r"several channels: 1 'All/Rad', 4 'Decimated/Rad'"):
        bench.imported(path)
    bench.check(path, "All/Rad", "2", position="all/pos")
    with pytest.raises(InputError, match="flameprobe import"):
        read_table(path)


def test_a_tdms_file_cut_short_is_read_with_a_warning(bench, save):
    cut = save(tdms(bench, {"wf_increment": 2.0}).read_bytes()[:-20], "cut.tdms")
    assert any("TDMS reader reports" in warning for warning in describe_log([cut], LogOptions())["warnings"])


def test_what_a_tdms_file_declares_is_checked_before_it_is_read(bench, save, monkeypatch):
    with pytest.raises(InputError, match="scales is past the limit"):
        bench.imported(tdms(bench, {}, NI_Number_Of_Scales=2**31 - 1))
    path = tdms(bench, {})
    huge = save(path.read_bytes().replace(struct.pack("<IQ", 1, 20), struct.pack("<IQ", 1, 2**50)), "huge.tdms")
    with pytest.raises(InputError, match="one chunk is past the limit"):
        bench.imported(huge)
    monkeypatch.setattr(limits, "SAMPLES", 100)
    with pytest.raises(InputError, match="128 declared samples is past the limit"):
        bench.imported(path)


def test_overloads_in_every_spelling_are_flagged_and_kept_in_place(bench, save):
    cells = ["9.9E+37", "-9.9E+37", "530000000000000000000", "+++++++", "BURNOUT", "NAN", "", "-7999", "1.0E+9"]
    lines = bench.text(*PLAIN).splitlines()
    for row, cell in enumerate(cells, 2):
        lines[row] = lines[row].replace("1233.0", cell)
    _, run = bench.imported(save("\n".join(lines)))
    gas = run.series["Gas"]
    assert np.flatnonzero(np.isnan(gas.value)).tolist() == np.flatnonzero(gas.flag).tolist() == list(range(1, 10))
    assert run.header.source["counts"]["flagged"] == {"Gas": {"overload": 6, "open": 1, "missing": 1, "empty": 1}}


def test_an_open_thermocouple_is_warned_of_and_a_flickering_flame_is_not(bench, save):
    def log(values):
        head, *rows = bench.text(*PLAIN).splitlines()
        return save(
            "\n".join([head, *(row.replace("1233.0", f"{v:.1f}") for row, v in zip(rows, values, strict=True))])
        )

    result, run = bench.imported(log([1233.0] * 14 + [1356.8, 9.9e37, -17.4] + [1233.0] * 15))
    (event,) = [event for event in run.events if event.kind == "warning"]
    assert "'Gas' jumps like an open thermocouple" in event.message
    assert (event.time_s, result.warnings) == (28, [event.message])
    steep = np.array([scan.mm * 5 for scan in bench.scans()])
    assert bench.imported(log(steep + np.random.default_rng(1).normal(0, 80, 32)))[0].warnings == []


def test_a_last_line_cut_in_mid_number_is_left_out(bench, save):
    text = bench.text("Time,Pos (mm),Gas (C),Rad (V)", ISO + ",{mm},{C},{V:+.4E}")
    result, _ = bench.imported(save(text[:-5]))
    assert (result.stays[-1], result.warnings) == (
        (0.3, 9, pytest.approx(0.75e-3)),
        ["Left out, as cut short: line 33."],
    )
    bench.check(save(text[:-1]))


def test_split_files_are_joined_in_the_order_of_their_times(bench, save):
    head, *rows = bench.text(*PLAIN).splitlines(keepends=True)
    parts = [save("".join([head, *rows[15:]]), "dat00002.csv"), save("".join([head, *rows[:15]]), "dat00001.csv")]
    assert bench.check(parts)[1].header.started == STARTED
    with pytest.raises(InputError, match="overlap"):
        bench.imported([parts[0], parts[0]])


def test_rows_from_newest_to_oldest(bench, save):
    head, *rows = bench.text(*PLAIN).splitlines(keepends=True)
    assert bench.check(save("".join([head, *rows[::-1]])))[1].header.started == STARTED


def test_flags_supply_units_times_and_the_positions_scale(bench, save):
    path = save(bench.text("Scan,Rad,Gas,Pos (V),Body (K),Flow (L/min)", "{n},{mV},{C},{mm},296,6"))
    options, flags = {}, {"sensor_temperature": "Body"}
    for cause, option, flag in (
        ("--interval", {"interval_s": 2.0}, {}),
        ("'Rad' has no unit.*--unit \"1=mV\"", {"units": {"1": "mV", "gas": "degC"}}, {}),
        ("--position-scale", {}, {"position_scale": "-1 mm/V"}),
        ("-300 mm.*--position-offset", {}, {"position_offset_m": 0.4}),
    ):
        with pytest.raises(InputError, match=cause):
            bench.imported(path, options=options, **flags)
        options, flags = options | option, flags | flag
    result, run = bench.imported(path, options=options, **flags)
    assert [stay[0] for stay in result.stays] == pytest.approx([0.3, 0.2, 0.1])
    roles = [(channel.role, channel.unit) for channel in run.header.channels]
    assert roles == [
        ("radiometer", "V"),
        ("gas", "K"),
        ("radiometer_body", "K"),
        ("position", "m"),
        ("monitor", "L/min"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("13:46:04,0.25", "13:46:04,0.2S", "line 4, column 'Rad"),
        ("13:46:04,0.25", "13:46:04,0.25 V", "line 4.*channel's unit"),
        ("13:46:04", "13:64:04", "line 4, column 'Time'.*not a time"),
        ("04-03 13:46:04", "04-31 13:46:04", "line 4, column 'Time'.*no date"),
        ("Gas (C)", "Gas (mV)", "'Gas' is in 'mV'"),
        ("Gas (C)", "Flue (C)", "--temperature 'Gas' is no channel; there are 1 'Rad', 2 'Flue'"),
        ("1233.0", "9.9E37", "'Gas' has no usable reading"),
    ],
)
def test_refusals_name_the_place_and_write_nothing(bench, save, old, new, cause):
    with pytest.raises(InputError, match=cause):
        bench.imported(save(bench.text(*PLAIN).replace(old, new)))
    assert not (bench.folder / "run.h5").exists()
