import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flameprobe.acquisition import example_text, load_plan
from flameprobe.acquisition.plan.examples import NAMES
from flameprobe.instruments.registry import BUILT_IN
from flameprobe.panel.folder import Folder
from flameprobe.panel.plan import editing
from flameprobe.panel.plan.actions import PlanActions
from flameprobe.panel.plan.keys import FormKey, form_tables, value_at
from flameprobe.physics.errors import InputError
from flameprobe.runfile.conditions import KEYS


@pytest.fixture
def plans(folder):
    actions = PlanActions(Folder(folder), None)
    actions.new("plan", "1968")
    return actions


def fields(page):
    return {field["id"]: field for table in page["form"]["tables"] for field in table["fields"]}


def errors(page):
    """By field or table; "" for those of the whole plan."""
    tables = {table["title"]: table for table in page["form"]["tables"]}
    found = {name: part["errors"] for name, part in (tables | fields(page) | {"": page["form"]}).items()}
    return {name: " ".join(texts) for name, texts in found.items() if texts}


def comments(text):
    return [line.partition("#")[2].rpartition("#")[2].strip() for line in text.splitlines() if "#" in line]


@pytest.mark.parametrize("name", NAMES)
def test_every_value_of_an_example_has_a_field_that_gives_it_back(name):
    top = tomllib.loads(example_text(name))
    rebuilt = {"format_version": top["format_version"]}
    tables = list(form_tables(top))
    for table in tables:
        for key in table.keys:
            if typed := editing.as_typed(value := value_at(top, (*table.place, key.name)), key):
                assert editing.from_typed(typed, key) in (value, [value])  # one of many may stand alone
                assert not key.choices or typed in key.choices
                rebuilt.setdefault(table.place[0], None)
        given, inner = value_at(top, table.place), {other.place[-1] for other in tables}
        if isinstance(given, dict) and not table.adds:
            assert set(given) <= {key.name for key in table.keys} | inner
    assert set(rebuilt) == set(top)


def test_every_condition_and_driver_is_offered(plans):
    offered = fields(plans.show())
    assert {key.name for key in KEYS.values()} <= set(offered)
    assert set(BUILT_IN) <= set(offered["instruments.stage.driver"]["choices"])
    assert offered["traverse.tolerance"]["default"] == "0.0005 m"
    assert offered["traverse.clearance"]["about"]
    assert "instruments.stage.microstep" in offered


def test_edits_reach_the_file_only_when_saved_and_keep_every_comment(plans, folder):
    path, before = folder / "plan.toml", example_text("1968")
    plans.set(("sequence", "positions"), "100 mm, 20 cm; 0.5m")
    plans.set(("gas", "temperature"), "1200 degC")
    plans.set(("probe", "cold_layer"), "15 mm")
    plans.set(("instruments", "stage", "address"), "COM7")
    plans.set(("reference", "every"), "")
    plans.remove(("zero",))
    assert path.read_text(encoding="utf-8") == before
    with pytest.raises(InputError, match="not saved"):
        plans.for_a_job()
    with pytest.raises(InputError, match="not saved"):
        plans.new("other", "flame")
    assert errors(plans.save()) == {}
    plan = load_plan(path)
    assert plan.tables.sequence.positions == pytest.approx([0.1, 0.2, 0.5])
    assert (plan.conditions.temperature_K, plan.conditions.probe_layer_m) == pytest.approx((1473.15, 0.015))
    assert (plan.stage.address, plan.tables.reference.every, plan.tables.zero) == ("COM7", None, None)
    assert comments(plan.text) == comments(before)


@pytest.mark.parametrize(
    ("key", "typed", "where", "said"),
    [
        ("sequence.positions", "500 mm, 1 mm", "", "number 2: S = 1 mm is closer to the target"),
        ("sequence.positions", "500 mm, 2,5 mm", "", "comma"),
        ("traverse.park", "900 mm", "", "outside traverse.limits"),
        ("gas.temperature", "1506", "", "no unit"),
        ("gas.x_co2", "8 %", "gas", "one gas twice"),
        ("sampling.samples", "", "", "required"),
        ("sampling.samples", "30 # more", "", "integer"),
        ("instruments.stage.address", "COM 4", "", "COM4"),
        ("interlocks.water.trip_above", "50 V", "", "cannot be converted"),
        ("calibration.sensitivity", "40 uV", "", "cannot be converted"),
        ("channels.gas.input", "102", "channels.body.input", "already taken"),
    ],
)
def test_an_error_stands_beside_its_field(plans, key, typed, where, said):
    found = errors(plans.set(tuple(key.split(".")), typed))
    assert list(found) == [where or key]
    assert said in found[where or key]


def test_errors_in_different_tables_show_together(plans):
    wrong = {("sampling", "samples"): "many", ("gas", "pressure"): "1 m", ("channels", "gas", "role"): "flame"}
    for place, typed in wrong.items():
        page = plans.set(place, typed)
    assert set(errors(page)) == {".".join(place) for place in wrong}


def test_tables_are_added_and_removed(plans):
    plans.add(("channels",), "wall 2.a")
    assert "required" in errors(plans.show())["channels.wall 2.a.instrument"]
    for key, typed in (("instrument", "scanner"), ("input", "105"), ("thermocouple", "K")):
        plans.set(("channels", "wall 2.a", key), typed)
    plans.add(("interlocks",), "wall 2.a")
    plans.set(("interlocks", "wall 2.a", "trip_above"), "400 K")
    plans.add(("simulation", "faults"), "")
    plans.set(("simulation", "faults", 0, "kind"), "cooling_failure")
    plans.add(("steady",), "")
    plans.set(("steady", "within"), '{gas = "5 K"}')
    plans.set(("steady", "time"), "1 min")
    plans.remove(("interlocks", "flow"))
    assert errors(plans.save()) == {}
    plan = plans.for_a_job()
    assert (set(plan.interlocks), plan.interlocks["wall 2.a"].trip_above) == ({"water", "body", "wall 2.a"}, 400.0)
    assert [fault.kind for fault in plan.simulation.faults] == ["cooling_failure"]
    assert plan.tables.steady.within == {"gas": "5 K"}
    with pytest.raises(InputError, match="needs"):
        plans.remove(("traverse",))


def test_a_key_of_the_former_driver_can_be_cleared(plans):
    page = plans.set(("instruments", "stage", "driver"), "grbl")
    assert "unknown key" in errors(page)["instruments.stage.microstep"]
    assert "instruments.stage.microstep" not in fields(plans.set(("instruments", "stage", "microstep"), ""))


def test_text_that_is_no_toml_can_be_mended_as_text(plans):
    page = plans.retype("[run\n")
    assert (page["form"]["tables"], page["form"]["text"]) == ([], "[run\n")
    assert "line 1" in errors(page)[""]
    assert errors(plans.retype(example_text("flame"))) == {}


def test_another_editors_change_is_followed_and_never_overwritten(plans, folder):
    path = folder / "plan.toml"
    path.write_text(example_text("flame"), encoding="utf-8")
    assert plans.show()["form"]["text"] == example_text("flame")
    plans.set(("run", "operator"), "me")
    path.write_text(example_text("mirror"), encoding="utf-8")
    with pytest.raises(InputError, match="edited meanwhile"):
        plans.save()
    assert 'operator = "me"' in plans.new("mine", "")["form"]["text"]
    with pytest.raises(InputError, match="exists already"):
        plans.new("plan.toml", "1968")
    assert path.read_text(encoding="utf-8") == example_text("mirror")


@given(st.text(min_size=1).filter(str.strip) | st.just('"\n[traverse]\nclearance = "0 mm" #'))
def test_typed_text_changes_its_own_key_and_no_other(typed):
    text = '[run]\ntitle = "old"  # kept\n[traverse]\nclearance = "3 mm"\n'
    changed = editing.with_value(text, ("run", "title"), editing.from_typed(typed, FormKey("title", "text")))
    assert tomllib.loads(changed) == {"run": {"title": typed.strip()}, "traverse": {"clearance": "3 mm"}}
    assert "# kept" in changed
