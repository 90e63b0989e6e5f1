import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flameprobe.physics import InputError
from flameprobe.reduction.readers.importing import LogOptions, describe_log
from flameprobe.reduction.readers.options import TableOptions
from flameprobe.reduction.readers.tables.traverse_table import read_table

HEAD = "S (mm),q (W/m2),T (K)"
CLUTTER = st.sampled_from(
    ["Port A", "Operator:,AB", "Load,100,%", "# 5,6,7", "2024-09-17", "Mean,3,4", "wiped,AB", ",,", "n/a,n/a,n/a"]
)


@given(
    above=st.lists(CLUTTER, max_size=4),
    between=st.lists(st.tuples(st.integers(0, 8), CLUTTER | st.just(HEAD)), max_size=3),
    count=st.integers(1, 8),
)
def test_no_reading_is_lost_among_titles_notes_and_repeated_headings(save, above, between, count):
    rows = [f"{10 * i},{100 * i}.5,1500" for i in range(1, count + 1)]
    for place, line in between:
        rows.insert(place, line.replace("Operator:,AB", "AB").replace("Load,100,%", "Load").replace("2024-", "on "))
    table = read_table(save("\n".join([*above, HEAD, *rows])))
    assert table.columns["q_W_m2"].tolist() == [100 * i + 0.5 for i in range(1, count + 1)]


@pytest.mark.parametrize("first", ["1O,5,1500", "l0,5,1500", "10,S.5,l500"])
def test_a_mistyped_first_row_is_not_taken_for_a_heading(save, first):
    with pytest.raises(InputError, match="line 2, column"):
        read_table(save(f"{HEAD}\n{first}\n20,6,1500\n30,7,1500\n40,8,1500\n"))


def test_nor_is_it_where_there_are_no_headings(save):
    options = TableOptions({"S": "mm", "q": "W/m2"}, columns={"S": "1", "q": "2"})
    with pytest.raises(InputError, match="line 1, column 1"):
        read_table(save("1O,5,1500\n20,6,1500\n30,7,1500\n"), options)


def test_numbers_beside_a_table_across_the_page_are_told_of(save):
    table = read_table(save("S (mm),1,2,3,4,5\nq (W/m2),2,3,4,5,6\nT (K),1500\n"))
    assert table.remarks == ("Left out, as no part of the table: line(s) 3.",)


def test_readings_above_the_headings_are_told_of(save):
    table = read_table(save(f"10,5,1500\n{HEAD}\n20,6,1500\n30,7,1500\n"))
    assert table.remarks == ("Left out, as above the headings: line 1.",)


@pytest.mark.parametrize("run", [" ", "(", "( ", "[a", '" ', "1", "+-", "_", "a, ", "simulated "])
def test_long_runs_of_one_sign_are_answered(save, run):
    """With a pattern that backtracks, each of these takes far too long."""
    long = run * (40_000 // len(run))
    for separator in (",", " "):
        for lines in ([long + "x", "S (m),q (W/m2)", "1,2"], [f"S (m),q{long}x", "1,2"], ["t (s),q", f"1,2{long}x"]):
            path = save("\n".join([*(line.replace(",", separator, 1) for line in lines), f"3{separator}4"]))
            with contextlib.suppress(InputError):
                assert len(read_table(path).columns["s_m"]) <= 2
            with contextlib.suppress(InputError):
                assert describe_log([path], LogOptions())["duration_s"] == 2
