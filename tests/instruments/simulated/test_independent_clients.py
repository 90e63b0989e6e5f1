"""Other people's clients, unchanged, drive the emulators."""

import pytest
import pyvisa
from zaber_motion.ascii import Connection

from flameprobe.instruments import Clock


def test_zaber_motion_homes_moves_and_stops(bench):
    made = bench("zaber", clock=Clock(100))
    with Connection.open_tcp("127.0.0.1", int(made.rig.instruments["it"].address.rpartition(":")[2])) as connection:
        connection.default_request_timeout = 2000  # detection waits all of it
        (device,) = connection.detect_devices(identify_devices=False)  # identifying would ask Zaber's web service
        connection.default_request_timeout = 10_000
        assert device.settings.get("system.axiscount") == 1
        axis = device.get_axis(1)
        assert not axis.is_homed()
        axis.home()
        axis.move_absolute(200_000, velocity=30_000)
        assert (axis.get_position(), made.rig.truth.s_m) == (200_000, pytest.approx(0.22))
        axis.move_relative(-1000)
        axis.move_max()
        assert axis.get_position() == axis.settings.get("limit.max") == 600_000
        axis.move_min()
        axis.stop()
        assert (axis.get_position(), axis.is_busy(), axis.warnings.get_flags()) == (0, False, set())


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasures_34401a_sets_up_and_reads(bench, pymeasure):
    made = bench("keysight-34401a", {"r": {"role": "radiometer"}}, Clock(50), address="GPIB0::1::INSTR")
    ends = {"read_termination": "\n", "write_termination": "\n"}
    meter = pymeasure("hp").HP34401A(made.rig.instruments["it"].address, visa_library="@py", **ends)
    try:
        meter.reset()
        meter.function_, meter.range_, meter.nplc, meter.auto_input_impedance_enabled = "DCV", 0.1, 1, True
        assert (meter.function_, meter.range_, meter.autorange, meter.nplc) == ("DCV", 0.1, False, 1)
        assert meter.reading == pytest.approx(made.rig.truth.served[-1].value)
        meter.sample_count = 3
        meter.init_trigger()
        assert meter.stored_reading == pytest.approx([served.value for served in made.rig.truth.served[-3:]])
        assert float(meter.ask("MEAS:VOLT:DC? DEF,DEF")) == pytest.approx(made.rig.truth.served[-1].value, rel=2e-3)
        assert (meter.resistance, meter.current_dc, meter.function_) == (9.9e37, 0, "DCI")
        assert (meter.terminals_used, meter.check_errors()) == ("FRONT", [])
    finally:
        meter.adapter.connection.close()


def test_dvg_devices_34970a_scans_through_memory(bench):
    protocol = pytest.importorskip("dvg_devices.Keysight_3497xA_protocol_SCPI")
    channels = {"t": {"input": 101, "role": "gas", "thermocouple": "K"}, "r": {"input": 102, "role": "radiometer"}}
    made = bench("keysight-34970a", channels, Clock(50), address="GPIB0::9::INSTR")
    scanner = protocol.Keysight_3497xA(made.rig.instruments["it"].address)
    assert scanner.connect(pyvisa.ResourceManager("@py"), visa_timeout=10_000)
    try:
        set_up = ["conf:temp TC,K,(@101)", "unit:temp K,(@101)", "conf:volt:dc 0.1,(@102)", "rout:scan (@101:102)"]
        assert scanner.begin(set_up)
        assert (scanner.state.all_errors, scanner.state.all_scan_list_channels) == ([], ["101", "102"])
        assert scanner.init_scan()
        scanner.wait_for_OPC()
        assert scanner.fetch_scan()
        assert scanner.state.readings == pytest.approx([served.value for served in made.rig.truth.served], rel=2e-3)
    finally:
        scanner.close()


def test_the_scanners_list_and_memory(bench):
    made = bench("keysight-34970a", {"r": {"input": 101}}, address="GPIB0::9::INSTR")
    assert made.say("ABOR;*RST;ROUT:SCAN?\nFETC?\nSYST:ERR?\n").startswith("#13(@)\n-230")
    assert made.say("CONF:VOLT (@101:103)\nROUT:SCAN?\nINIT\n") == "#214(@101,102,103)\n"
    assert made.say("FETC?\n") == made.say("FETC?\n") != ""
