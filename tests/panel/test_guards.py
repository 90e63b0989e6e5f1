import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from flameprobe.panel.web import control
from flameprobe.panel.web.routes import Routes

UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
UPGRADE["Sec-WebSocket-Key"] = "MDEyMzQ1Njc4OWFiY2RlZg=="


@pytest.fixture
def served(serve, write_plan, monkeypatch):
    """A window, and every route of its panel, so that no new route can escape these tests."""
    apps, build = [], Routes.app
    monkeypatch.setattr(Routes, "app", lambda routes: apps.append(build(routes)) or apps[0])
    window = serve(write_plan())
    return window, [("POST" if "POST" in route.methods else "GET", route.path) for route in apps[0].routes]


def test_every_route_needs_the_token_the_host_and_the_origin(served, folder):
    window, routes = served
    assert len(routes) > 25
    for method, route in [*routes, ("GET", "/no-such-page")]:
        for token in (None, window.token[:-1], "é"):
            assert window.send(method, route, token=token)[0] == 403
        for host in ("elsewhere.example", f"elsewhere.example:{window.port}", "127.0.0.1:1", "127.0.0.1"):
            assert window.send(method, route, headers={"Host": host})[0] == 403
        for origin in ("http://elsewhere.example", "http://127.0.0.1:1", "null"):
            assert window.send(method, route, headers={"Origin": origin})[0] == 403
    assert [path.name for path in folder.iterdir()] == ["plan.toml"]
    own = {"Host": f"localhost:{window.port}", "Origin": f"http://localhost:{window.port}"}
    assert window.send("GET", "/", headers=own)[0] == 200


def test_there_is_no_websocket_and_a_link_cannot_act(served):
    window, routes = served
    assert window.send("GET", "/", headers=UPGRADE, token=None)[0] == 403
    assert window.send("GET", "/socket.io/", headers=UPGRADE)[0] == 404
    assert {window.send("GET", route)[0] for method, route in routes if method == "POST"} == {405}


def test_a_window_without_control_can_only_look_and_stop(served):
    window, routes = served
    onlooker = window.another()
    assert onlooker.post("control") is False
    allowed = {route for method, route in routes if method == "POST" and onlooker.send(method, route)[0] != 409}
    assert allowed == {"/api/stop", "/api/control"}
    assert (window.get("state")["in_control"], onlooker.get("state")["in_control"]) == (True, False)
    assert onlooker.post("control", from_another=True) is True
    with pytest.raises(window.Refused, match="does not have control"):
        window.post("run")


def test_control_passes_freely_from_a_window_that_has_closed(monkeypatch):
    held = control.Control()
    assert held.take("first", from_another=False)
    assert not held.take("", from_another=True)
    monkeypatch.setattr(control, "SILENT_S", -1.0)
    assert held.take("second", from_another=False)
    assert not held.is_held_by("first")


def test_each_start_has_its_own_token_on_loopback(serve):
    first, second = serve(), serve()
    assert urlsplit(first.address).hostname == "127.0.0.1"
    assert len(first.token) >= 32
    assert second.send("GET", "/", token=first.token)[0] == 403


def test_no_name_leads_out_of_the_folder(serve, write_plan, folder, grey):
    outside = folder.parent
    grey.table("table.csv")
    (outside / "plan.toml").write_text(write_plan().read_text())
    (outside / "report.html").write_text("private")
    starts = ["../", "runs/../../", f"{outside}/", "C:/", "\0"]
    if sys.platform != "win32":
        (folder / "link").symlink_to(outside)
        starts.append("link/")
    window, before = serve(folder / "plan.toml"), sorted(outside.iterdir())
    for start in starts:
        requests = {
            "plan/open": {"name": f"{start}plan.toml"},
            "plan/new": {"name": f"{start}new.toml", "example": "1968"},
            "resume": {"name": f"{start}run.h5"},
            "reduce": {"name": f"{start}table.csv", "settings": {}},
            "compare": {"names": [f"{start}table.csv", "other.csv"], "settings": {}},
            "reduce-columns": {"name": "log.csv", "is_log": True, "columns": [], "settings": {}}
            | {"fields": {"schedule": f"{start}table.csv"}},
        }
        for action, values in requests.items():
            with pytest.raises(window.Refused, match="outside the panel's folder"):
                window.post(action, **values)
        for route, name in (("/report", "report.html"), ("/api/preview", "table.csv")):
            assert "outside the panel's folder" in window.send("GET", route, name=start + name)[1]
        with pytest.raises(window.Refused, match=r"plain file name|outside the panel's folder"):
            window.drop(f"{start}dropped.csv", b"1,2")
    assert window.get("plan")["plans"] == ["plan.toml"]
    assert window.send("GET", "/report", name="plan.toml")[0] == 400
    assert sorted(outside.iterdir()) == before


@pytest.mark.parametrize("place", [("calibration", "file"), ("particles", "constants"), ("probe", "window")])
def test_a_plan_cannot_name_a_file_outside_the_folder(serve, write_plan, place):
    window = serve(write_plan())
    window.post("plan/set", place=place, typed="../table.toml")
    window.post("plan/save")
    with pytest.raises(window.Refused, match="outside the panel's folder"):
        window.post("run")


def test_a_request_that_the_page_would_not_make_is_refused_plainly(serve, write_plan, capfd):
    window = serve(write_plan())
    bodies = ["[", "[]", '{"kind": "fly", "length": ""}', '{"more": 1}', '{"kind": "to", "length": "\\ud800"}']
    assert {window.send("POST", "/api/move", body)[0] for body in bodies} == {400}
    assert window.send("POST", "/api/note", headers={"Content-Length": str(2**30)})[0] == 413
    assert capfd.readouterr().err == ""


def test_a_page_in_the_folder_runs_no_script(serve, folder):
    (folder / "report.html").write_text("<script>fetch('/api/run')</script>")
    policy = serve().send("GET", "/report", name="report.html")[2]["Content-Security-Policy"]
    assert policy.startswith("sandbox; default-src 'none'")
    assert "script" not in policy


def test_bad_flags_are_refused_before_anything_is_served(cli, serve, write_plan, tmp_path):
    (tmp_path / "other").mkdir()
    cases = {
        "only with --simulate": ["--speed", "5"],
        "positive number": ["--simulate", "--speed", "0"],
        "no such file": ["missing.toml"],
        "no such folder": ["--folder", "missing"],
        "outside the panel's folder": [write_plan(), "--folder", "other"],
        "choose another": ["--port", serve().port],
    }
    for message, flags in cases.items():
        outcome = cli("panel", "--no-browser", *flags)
        assert (outcome.code, outcome.out) == (2, "")
        assert message in outcome.err


def test_watch_loads_no_web_library():
    script = "import sys, flameprobe.cli, flameprobe.report.live; print({'starlette', 'uvicorn'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"
