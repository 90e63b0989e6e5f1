import datetime

import pytest

from flameprobe.physics import InputError

HEAD, VALUES = "Time,Rad (mV),Gas (C),Pos (mm)", ",{mV},{C},{mm}"
ISO, DAY_FIRST, MONTH_FIRST = "%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S"
LATE = datetime.datetime(2025, 4, 3, 23, 59, 30)


@pytest.fixture
def files(bench, save):
    def files(log_style, style, start=bench.START, head="start,end,S (mm)", shift_s=0):
        def cell(seconds):
            at = start + datetime.timedelta(seconds=seconds + shift_s)
            return style(at, seconds) if callable(style) else f"{at:{style}}"

        rows = [f"{cell(a)},{cell(b)},{s_m * 1e3}\n" for (a, b), s_m in zip(bench.SPANS_S, bench.S_M, strict=True)]
        log = save(bench.text(HEAD, f"{{at:{log_style}}}{VALUES}", start))
        return log, save("".join([f"{head}\n", *rows]), "schedule.csv")

    return files


def serial(at, _):
    return f"{(at - datetime.datetime(1899, 12, 30)) / datetime.timedelta(days=1):.10f}"


@pytest.mark.parametrize(
    ("log_style", "style", "started"),
    [
        (DAY_FIRST, ISO, "2025-04-03T13:46:00"),
        (MONTH_FIRST, ISO, "2025-04-03T13:46:00"),
        ("%y/%m/%d %H:%M:%S", ISO, "2025-04-03T13:46:00"),
        (ISO, DAY_FIRST, "2025-04-03T13:46:00"),
        (ISO, serial, "2025-04-03T13:46:00"),
        (ISO, "%H:%M:%S", "2025-04-03T13:46:00"),
        (ISO, lambda _, seconds: f"{seconds} s", "2025-04-03T13:46:00"),
        (ISO, lambda _, seconds: str(datetime.timedelta(seconds=seconds)), "2025-04-03T13:46:00"),
        (DAY_FIRST, DAY_FIRST, "03/04/2025 13:46:00"),
        ("%H:%M:%S", ISO, "13:46:00"),
    ],
)
def test_a_schedule_is_placed_on_the_logs_clock(bench, files, log_style, style, started):
    log, schedule = files(log_style, style)
    result, run = bench.check(log, schedule=schedule)
    assert run.header.started == started
    assert any("--date-order" in note for note in result.notes) == ("/" in started)


@pytest.mark.parametrize("log_style", [DAY_FIRST, MONTH_FIRST, "%H:%M:%S"])
def test_midnight_is_passed_and_settles_the_date_order(bench, files, log_style):
    log, schedule = files(log_style, "%H:%M:%S", LATE)
    assert bench.check(log, schedule=schedule)[1].header.started in ("2025-04-03T23:59:30", "23:59:30")


def test_an_open_date_order_is_settled_by_the_flag_or_a_day_past_twelve(bench, files):
    log, _ = files(DAY_FIRST, ISO)
    assert bench.check(log, options={"date_order": "mdy"})[1].header.started == "2025-03-04T13:46:00"
    log, _ = files(DAY_FIRST, ISO, datetime.datetime(2025, 4, 13))
    assert bench.check(log)[1].header.started == "2025-04-13T00:00:00"


def test_dates_that_change_the_times_between_readings_are_asked_for(bench, save):
    log = save(bench.text(HEAD, "{at:%d/%m/%Y %H:%M:%S}" + VALUES).replace("03/04/2025 13:47", "05/04/2025 13:47"))
    with pytest.raises(InputError, match=r"line 2.*--date-order dmy or mdy"):
        bench.imported(log)


def test_clocks_that_differ_are_refused_until_the_offset_is_given(bench, files):
    log, schedule = files(ISO, ISO, shift_s=7200)
    with pytest.raises(InputError, match=r"from 2025-04-03T15:46:00 .* log from 2025-04-03T13:46:00 .*--clock-offset"):
        bench.imported(log, schedule=schedule)
    bench.check(log, schedule=schedule, clock_offset_s=7200)


def test_zones_are_allowed_for_when_both_files_state_them(bench, files):
    log, schedule = files(ISO + "Z", ISO + "+02:00", shift_s=7200)
    bench.check(log, schedule=schedule)


def test_a_late_schedule_does_not_mix_positions(bench, files):
    log, schedule = files(ISO, ISO, shift_s=4)
    result, _ = bench.imported(log, schedule=schedule)
    assert [volts for _, _, volts in result.stays] == pytest.approx(bench.VOLTS)
    assert any("--clock-offset" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "Date;From;To;Position / cm\n3.4.2025;13:46:44;13:47:03;30\n"
        "3.4.2025;13:46:00;13:46:19;10\n3.4.2025;13:46:22;13:46:41;20",
        "Start,Duration (s),S (m)\n13:46:00,19,0.1\n13:46:22,19,0.2\n13:46:44,19,0.3\nTotal,57,\n",
        "Time,S (m)\n13:46:00,0.1\n13:46:22,0.2\n13:46:44,0.3\n",
    ],
)
def test_other_layouts_of_a_schedule(bench, files, save, text):
    bench.check(files(ISO, ISO)[0], schedule=save(text, "other.csv"))


def test_stamps_that_lost_their_seconds_or_hours(bench, files, save):
    slow = [
        f"{bench.START + datetime.timedelta(seconds=10 * scan.s):%d/%m/%Y %H:%M},{scan.mV},1233"
        for scan in bench.scans()
    ]
    schedule = save("start (s),end (s),S (m)\n0,190,0.1\n220,410,0.2\n440,630,0.3\n", "seconds.csv")
    result, _ = bench.check(save("\n".join(["Time,Rad (mV),Gas (C)", *slow])), schedule=schedule)
    assert "evenly spaced" in result.warnings[0]
    log, schedule = files("%M:%S.4", ISO, LATE)
    assert bench.check(log)[1].duration_s == 62
    with pytest.raises(InputError, match="no time of day"):
        bench.imported(log, schedule=schedule)


def test_a_clock_set_back_suits_a_position_channel_but_no_schedule(bench, files, save):
    log, schedule = files(ISO, ISO)
    log = save(log.read_text(encoding="utf-8").replace("13:47", "12:47"))
    assert "clock goes back on line 32" in bench.check(log)[0].warnings[0]
    with pytest.raises(InputError, match="goes back on line 32"):
        bench.imported(log, schedule=schedule)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("start (s),end (s),S (m)\n0,30,0.1\n22,41,0.2", "lines 2, 3: these stays overlap"),
        ("start (s),end (s),S (m)\n20,10,0.1", "line 2: the stay ends before it starts"),
        ("start (s),end (s),S (m)\n0,10,-0.1", "line 2.*negative"),
        ("start (s),end (s),S\n0,10,0.1", "--unit S=mm"),
        ("start,end,S (m)\n0,10,0.1", '--unit "start=s"'),
        ("start,end,S (m)\n13:46:00,,0.1", "line 2, column 'end'"),
        ("start,end,S (m)\n0:00,0:19,0.1\n0:22,0:41,0.2\n0:44,1:03,0.3", "hours and minutes"),
        ("when,S (m)\n0,0.1", "headings start, end"),
    ],
)
def test_schedule_refusals(bench, files, save, rows, cause):
    with pytest.raises(InputError, match=rf"other\.csv.*{cause}"):
        bench.imported(files(ISO, ISO)[0], schedule=save(rows, "other.csv"))
