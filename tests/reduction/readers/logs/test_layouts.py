"""Exports built like real ones: which columns are channels, what they are called, and their times."""

import datetime
import io
import tarfile
import zipfile

import pytest

from flameprobe.physics import InputError
from flameprobe.reduction.readers.importing import LogOptions, describe_log
from flameprobe.reduction.readers.layout.headings import Heading, name_and_unit

START = datetime.datetime(2024, 9, 17, 9, 10)


def export(head, row, count=6):
    moments = [START + datetime.timedelta(minutes=i) for i in range(count)]
    lines = [row.format(n=i + 1, at=at, s=60 * i, a=0.5 + i / 8, b=1141.5 + i) for i, at in enumerate(moments)]
    return "\n".join([head, *lines, ""]).lstrip("\n")


def described(path, **options):
    found = describe_log([path], LogOptions(**options))
    return found, [(channel["name"], channel["unit"]) for channel in found["channels"]]


CHANNEL_TABLE = "".join(f"{101 + i},,Temp (Type K),None,C,False,1,0\n" for i in range(20))
ISO = "{at:%Y-%m-%d %H:%M:%S}"
EXPORTS = {
    "BenchLink with unnamed channels and more settings than scans": (
        f"Name:,x\nChannel,Name,Function,Range,Res,Scale,Gain,Offset\n{CHANNEL_TABLE}"
        "Scan  Control:,Start Action:,Immediately\nScan,Time,101 (VDC),Alarm 101,102 (C),Alarm 102",
        "{n},{at:%d/%m/%Y %H:%M:%S}:250,{a},0,{b},0",
        [("101", "VDC"), ("102", "C")],
    ),
    "BenchVue": (
        "Model,DAQ970A\nStart Time,2024-09-17 09:10:00\nScan Sweep Time (Sec),Scan Number,201 (Vdc)- Rad,202 (°C)",
        ISO + ",{n},{a},{b}",
        [("Rad", "Vdc"), ("202", "°C")],
    ),
    "Yokogawa": (
        "YREC\nTime Correction\tNone\nSampling Interval\t60\ts\nCh\t0001\t0001\tMessage\nTag\tGas\tGas\t \n"
        "Unit\tmV\t°C\t \nType\tMeas\tMeas\tMessage\nKind\tMin\tMax\tCount\nSampling Data",
        "{at:%Y/%m/%d %H:%M:%S}\t{a}\t{b}\t0",
        [("Gas Min", "mV"), ("Gas Max", "°C")],
    ),
    "HOBO": (
        '"Plot Title: x"\n"#","Date Time, GMT+01:00","Volt, V (LGR S/N: 111)","Temp, °C (LGR S/N: 111)","End (S/N: 1)"',
        "{n},{at:%m/%d/%y %I:%M:%S} AM,{a},{b},",
        [("Volt", "V"), ("Temp", "°C")],
    ),
    "Keithley source meter": (
        "Style,Standard\nIndex,Reading,Unit,Range Digits,Disp Digits,Value,Unit,Sense,Date,Time,Channel",
        "{n},{a},Amp DC,1,6.5,{b},Volt DC,2W,{at:%m/%d/%Y,%H:%M:%S},None",
        [("Reading", "Amp DC"), ("Value", "Volt DC")],
    ),
    "units above the names": ("s,mV,C\ntime,Rad,Gas", "{s},{a},{b}", [("Rad", "mV"), ("Gas", "C")]),
    "numbers for names": ("TIME,1,2\ns,mV,DEG.C", "{s},{a},{b}", [("1", "mV"), ("2", "DEG.C")]),
    "numbers above the names": ("height,0.5,2\nt (s),Rad,Gas", "{s},{a},{b}", [("Rad", ""), ("Gas", "")]),
    "types of thermocouple": ("t (s),TC1,TC2\nType,K,S", "{s},{a},{b}", [("TC1", ""), ("TC2", "")]),
    "no units, but statistics": ("TIMESTAMP,A1,A2\nTS,,\n,Min,Min", ISO + ",{a},{b}", [("A1", ""), ("A2", "")]),
    "no unit in the row of units": ("Time,Rad,Gas\ns,SN4711,C", "{s},{a},{b}", [("Rad", ""), ("Gas", "C")]),
    "KickStart": (
        "Settings,,,\n.Range,10,,\n..NPLC,1,,\n,,,\nIndex,\tTime (s),\tVoltage (V),\tGas (C)",
        "{n},\t{s},\t{a},\t{b}",
        [("Voltage", "V"), ("Gas", "C")],
    ),
    "no headings": ("", ISO + ";{a};{b}", [("column 2", ""), ("column 3", "")]),
}


@pytest.mark.parametrize(("head", "row", "channels"), EXPORTS.values(), ids=EXPORTS)
def test_channels_and_their_units(save, head, row, channels):
    found, named = described(save(export(head, row)))
    assert (named, found["duration_s"], found["warnings"]) == (channels, 300, [])
    assert [(c["min"], c["max"]) for c in found["channels"]] == [(0.5, 1.125), (1141.5, 1146.5)]


def test_every_column_is_a_channel_or_is_told_of(save):
    rows = export("No,t (s),Rad (mV),Gas,Range,Operator,Spare", "{n},{s},{a},{b},10,AB,", 40)
    for value in range(1143, 1181):
        rows = rows.replace(f"{value}.5", "#-1")
    found, named = described(save(rows))
    assert named == [("Rad", "mV"), ("Gas", "")]
    assert (found["channels"][1]["readings"], found["channels"][1]["flagged"]) == (2, {"unreadable": 38})
    others = {column["name"]: column["is"] for column in found["other_columns"]}
    assert others == {"No": "a counter", "Range": "a setting", "Operator": "text", "Spare": "empty"}
    assert all(repr(name) in found["notes"][0] for name in others)


def test_a_hash_at_the_start_of_a_line_loses_no_row_unsaid(save):
    found, named = described(save("#,t (s),Rad (mV)\n1,0,0.5\n#2,1,0.6\n3,2,0.7\n"))
    assert (named, found["warnings"]) == ([("Rad", "mV")], ["Left out, behind a comment sign: line 3."])
    assert described(save("#\tt (s)\tRad (mV)\n1\t0\t0.5\n#\t2\t1\t0.6\n3\t2\t0.7\n"))[1] == named
    found, _ = described(save("Gas (C);t (s);Rad (mV)\n900;0;0.5\n#-1;1;0.6\n#-1;2;0.7\n"))
    assert [channel["readings"] for channel in found["channels"]] == [1, 3]


def test_a_second_column_of_times_is_warned_of(save):
    found, _ = described(save(export("Time (s),Rad (mV),Time (s),Gas (C)", "{s},{a},{n},{b}")))
    assert "Column 3 has other times" in found["warnings"][0]


def test_a_column_taken_for_a_setting_can_still_be_named(bench, save):
    log = save(bench.text("t (s),Rad (mV),Gas (C),Range", "{s},{mV},{C},{mm}"))
    bench.check(log, position="Range", options={"units": {"Range": "mm"}})


def test_a_loggers_own_filler_can_be_named(save):
    path = save(export("t (s),Gas (C)", "{s},{b}").replace("1143.5", "-999.0"))
    (gas,) = described(path, missing=("-999",))[0]["channels"]
    assert (gas["min"], gas["flagged"]) == (1141.5, {"missing": 1})


@pytest.mark.parametrize(
    "text", ["Gas_min", "Gas (Min)", "T_in", "Door_V1", "Acetone_N2", "L_F", "TC_K", "Port A", "T/C", "Gas (S/N 12)"]
)
def test_what_is_no_unit_stays_in_the_name(text):
    assert name_and_unit(Heading(0, text)) == (text, "")


@pytest.mark.parametrize(
    ("text", "unit"),
    [("Time_min", "min"), ("Pos_in", "in"), ("T_in_C", "C"), ("Gas_Min_°C", "°C"), ("q_kW_m2", "kW/m2"), ("T_K", "K")],
)
def test_units_after_an_underscore(text, unit):
    assert name_and_unit(Heading(0, text))[1] == unit


@pytest.mark.parametrize(
    ("head", "stamp"),
    [
        ("date", "{at:%d/%m/%Y-%H:%M:%S}"),
        ("time", "{at:%Y%m%d%H%M}"),
        ("time", "{at:%Y%m%d%H%M}.0"),
        ("Date;Time", "{at:%d} September {at:%Y;%H:%M:%S}"),
        ("Date;Time", "{at:%Y-%m-%d 00:00:00;%H:%M:%S}"),
        ("Year;Month;Day;Hour;Minute;Second", "{at.year};{at.month};{at.day};{at.hour};{at.minute};{at.second}"),
        ("when", "{at:%Y%m%d%H%M%S}"),
        ("time", "{at:%Y%m%dT%H%M%S}"),
        ("time", "{at:%Y-%m-%d_%H-%M-%S}"),
        ("time", "{at:%d.%m.%Y  %H:%M:%S}"),
        ("time", "{at:%m/%d/%Y  %I:%M:%S}  AM"),
        ("time", "Tue Sep {at:%d %H:%M:%S %Y}"),
        ("時間", "{at:%Y}年{at:%m}月{at:%d}日 {at:%H:%M:%S}"),
        ("Date;Time", "{at:%Y%m%d;%H%M%S}"),
        ("Date;Time", "{at:%Y%m%d;%H:%M:%S}"),
    ],
)
def test_time_stamps(save, head, stamp):
    found, named = described(save(export(f"{head};Rad (mV)", stamp + ";{a}")))
    assert (found["started"], found["duration_s"], named) == ("2024-09-17T09:10:00", 300, [("Rad", "mV")])


LVM = "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\nY_Unit_Label\tmV\n***End_of_Header***\nX_Value\tRad"


@pytest.mark.parametrize("head", ["", "Stamp\tRad", "Time (s)\tRad", LVM])
def test_labviews_seconds_since_1904(save, head):
    since_1904 = (START - datetime.datetime(1904, 1, 1)).total_seconds()
    rows = "".join(f"{since_1904 + 60 * i:.3f}\t0.5{i}\n" for i in range(6))
    found, _ = described(save(f"{head}\n{rows}"))
    assert (found["started"], found["duration_s"]) == ("2024-09-17T09:10:00+00:00", 300)


def test_a_spreadsheets_days_under_a_heading_of_seconds(save):
    rows = "".join(f"{45552 + (550 + i) / 1440:.10f},0.5\n" for i in range(6))
    found, _ = described(save(f"Scan Sweep Time (Sec),201 (Vdc)\n{rows}"))
    assert (found["started"], found["duration_s"]) == ("2024-09-17T09:10:00", 300)


def test_an_x_that_starts_again_at_each_write(save):
    path = save(LVM + "\n" + "".join(f"{i % 2 / 2}\t0.5{i}\n" for i in range(6)))
    found, _ = described(path)
    assert (found["duration_s"], "X starts again on lines 9, 11" in found["warnings"][0]) == (2.5, True)
    found, _ = described(path, interval_s=2.0)
    assert (found["duration_s"], found["warnings"]) == (10, [])


@pytest.mark.parametrize(("name", "duration_s"), [("millis", 0.3), ("micros()", 3e-4), ("Elapsed minutes", 18000)])
def test_a_name_may_tell_the_unit_of_time(save, name, duration_s):
    assert described(save(export(f"{name},Rad", "{s},{a}")))[0]["duration_s"] == pytest.approx(duration_s)


def test_columns_by_number_in_a_file_without_headings(bench, save):
    options = {"time": "1", "units": {"1": "s", "2": "mV", "3": "degC", "4": "mm"}}
    bench.check(save(bench.text("", "{s}\t{mV}\t{C}\t{mm}")), "2", "3", position="4", options=options)


def tar():
    with tarfile.open(fileobj=(built := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("metadata.json"))
    return built.getvalue()


def zipped():
    with zipfile.ZipFile(built := io.BytesIO(), "w") as archive:
        archive.writestr("samples.bin", "1")
    return built.getvalue()


@pytest.mark.parametrize(
    "content",
    [tar(), zipped(), b"$Common\r\nVendor = x\r\n" * 50 + bytes(range(256)) * 8, b"\xd0\xcf\x11\xe0" + bytes(600)],
    ids=["tar", "zip", "text, then binary", "compound file"],
)
def test_a_loggers_own_file_is_to_be_exported(save, content):
    with pytest.raises(InputError, match="export it as CSV"):
        described(save(content))
