"""The manual's own example of a driver, installed by entry point."""

import re
import socket
import threading
from pathlib import Path

import pytest

from flameprobe.instruments import Channel, Context, LinkLost, Meter, open_meter, parse_instrument

MANUAL = Path(__file__).parents[2] / "docs" / "instruments.md"


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (tmp_path / "my_lab_meter.py").write_text(re.search(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.S)[1])
    (package := tmp_path / "my_lab-1.dist-info").mkdir()
    (package / "METADATA").write_text("Name: my-lab\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[flameprobe.drivers]\nmy-meter = my_lab_meter:DRIVER\n")
    monkeypatch.syspath_prepend(tmp_path)


def test_it_reads_and_refuses_half_a_line(installed):
    def answer():
        with listener.accept()[0] as client:
            for reply in (b"0.00125\n", b"0.0", b""):
                client.recv(16)
                client.sendall(reply)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer, daemon=True).start()
        table = {"driver": "my-meter", "address": f"socket://127.0.0.1:{listener.getsockname()[1]}", "timeout": "0.5 s"}
        meter = open_meter("mine", parse_instrument(table, "plan"), {"r": Channel(instrument="mine")}, Context())
        assert isinstance(meter, Meter)
        assert meter.read()["r"].value == 0.00125
        with pytest.raises(LinkLost):
            meter.read()
        meter.close()


def test_a_table_works_on_it_and_it_keeps_a_name_that_is_also_ours(installed, tmp_path):
    def answer():
        with listener.accept()[0] as client:
            client.recv(16)
            client.sendall(b"2.5\n")

    (tmp_path / "my_lab-1.dist-info/entry_points.txt").write_text(
        "[flameprobe.drivers]\nmodbus = my_lab_meter:DRIVER\n"
    )
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer, daemon=True).start()
        table = {"driver": "modbus", "address": f"socket://127.0.0.1:{listener.getsockname()[1]}"}
        flow = Channel(instrument="mine", table=[["0 V", "0 L/min"], ["10 V", "40 L/min"]])
        meter = open_meter("mine", parse_instrument(table, "plan"), {"flow": flow}, Context())
        assert (meter.read()["flow"].value, meter.identity.model) == (10, "My meter")
        meter.close()


def test_a_plan_with_it_can_be_rehearsed(installed, cli):
    cli("init", "plan.toml")
    Path("plan.toml").write_text(Path("plan.toml").read_text().replace("keithley-2182a", "my-meter"))
    assert cli("check", "plan.toml", "--simulate", "--json").json["instruments"]["nanovoltmeter"]["model"] == "stand-in"
