import json

from flameprobe.reduction.readers.options import TableOptions
from flameprobe.reduction.readers.preview import preview


def guesses(found):
    return [(column["id"], column["unit"], column["guess"]) for column in json.loads(json.dumps(found))["columns"]]


def test_a_table_shows_its_guesses_and_what_it_still_needs(save):
    found = preview(save("Port A\nWeg (mm);Signal (mV);Note\n100;0,5;ok\n200;0,9;\n"))
    assert (found["kind"], found["rows"]) == ("table", [["100", "0,5", "ok"], ["200", "0,9", ""]])
    assert guesses(found) == [("1", "mm", "S"), ("2", "mV", "signal"), ("3", "", None)]
    assert "--sensitivity" in found["problem"]


def test_a_table_without_headings_takes_the_users_choice(save):
    path = save("100 5.5\n200 9.5\n")
    assert guesses(preview(path)) == [("1", "", None), ("2", "", None)]
    found = preview(path, TableOptions({"1": "mm", "2": "kW/m2"}, columns={"S": "1", "q": "2"}))
    assert (guesses(found), found["problem"]) == ([("1", "mm", "S"), ("2", "kW/m2", "q")], None)


def test_a_log_shows_its_channels(request):
    found = preview(request.path.parent / "data" / "benchlink.csv")
    assert (found["kind"], found["format"], len(found["rows"])) == ("log", "BenchLink", 8)
    assert [(name, guess) for name, _, guess in guesses(found)] == [
        ("101", "signal"),
        ("102", "temperature"),
        ("103", "position"),
    ]
