"""The modbus driver against pyModbusTCP's server, against frames from the standard, and against its own emulator."""

import socket
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyModbusTCP.client import ModbusClient
from pyModbusTCP.server import DataBank, ModbusServer

from flameprobe.instruments import Channel, Clock, Context, InstrumentError, LinkLost, open_meter, parse_instrument
from flameprobe.instruments.tables import parse_table

TENTHS = {"scale": 0.1, "unit": "degC"}
PAIR = {
    "gas": TENTHS | {"role": "gas", "input": 0},
    "water": TENTHS | {"role": "cooling_water", "input": 1},
}


@pytest.fixture
def foreign():
    """pyModbusTCP's server with 20 registers of each kind, and a way to read channels from it."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    bank = DataBank(coils_size=20, d_inputs_size=20, h_regs_size=20, i_regs_size=20)
    server = ModbusServer("127.0.0.1", port, no_block=True, data_bank=bank)
    server.start()

    def read(**tables):
        channels = {name: parse_table(Channel, {"instrument": "it"} | keys, name) for name, keys in tables.items()}
        table = parse_instrument({"driver": "modbus", "address": f"tcp://127.0.0.1:{port}"}, "it")
        meter = open_meter("it", table, channels, Context())
        try:
            return {name: reading.flag or reading.value for name, reading in meter.read().items()}
        finally:
            meter.close()

    yield bank, read
    server.stop()


def test_every_format_word_order_and_fault_value_from_another_librarys_server(foreign):
    bank, read = foreign
    bank.set_holding_registers(0, [12329, 0xFF38, 0xFF38, 0x4148, 0, 0, 0x4148, 0xFFFE, 0x7960, 0x4029, 0, 0, 0])
    bank.set_input_registers(0, [0x7FFF, 0x8000, 0xD8F1, 0x7FC0, 0, 0xC61C, 0x3F9A, 0xFFFF, 0x9000, 0, 0x86A0, 1])
    bank.set_coils(3, [True])
    plain, in_input = {"unit": "1"}, {"unit": "1", "registers": "input"}
    found = read(
        gas=TENTHS | {"input": 0, "role": "gas"},
        signed=plain | {"input": 1},
        unsigned=plain | {"input": 2, "format": "uint16"},
        high=plain | {"input": 3, "format": "float32"},
        low=plain | {"input": 5, "format": "float32", "word_order": "low first"},
        long=plain | {"input": 7, "format": "int32"},
        double=plain | {"input": 9, "format": "float64"},
        greatest=in_input | {"input": 0},
        least=in_input | {"input": 1},
        stated=in_input | {"input": 2, "fault_values": [-9999]},
        nan=in_input | {"input": 3, "format": "float32"},
        rounded=in_input | {"input": 5, "format": "float32", "fault_values": [-9999.9]},
        full=in_input | {"input": 7, "format": "uint16"},
        bits=in_input | {"input": 8, "fault_values": [0x9000]},
        zero=in_input | {"input": 9, "format": "uint16"},
        counter=in_input | {"input": 10, "format": "uint32", "word_order": "low first"},
        switch={"input": 3, "registers": "coil"},
        off={"input": 3, "registers": "discrete"},
    )
    assert found == {
        **{"gas": pytest.approx(1506.05), "signed": -200, "unsigned": 65336, "high": 12.5, "low": 12.5},
        **{"long": -100_000, "double": 12.5, "greatest": "overload", "least": "under range", "full": "overload"},
        **dict.fromkeys(("stated", "nan", "rounded", "bits"), "no data"),
        **{"zero": 0, "counter": 100_000, "switch": 1, "off": 0},
    }


def test_a_register_that_is_not_there_names_its_channel_and_not_the_cable(foreign):
    with pytest.raises(InstrumentError, match=r"channels\.gas: .* exception 2: .*40001") as raised:
        foreign[1](gas=TENTHS | {"input": 40003})
    assert "cable" not in str(raised.value)


def test_another_librarys_client_reads_the_emulator_and_cannot_write(bench):
    made = bench("modbus-tcp", {"flow": {"input": 6, "format": "float32", "unit": "L/min"}}, Clock(20))
    client = ModbusClient("127.0.0.1", int(made.rig.instruments["it"].address.rpartition(":")[2]))
    try:
        (flow,) = struct.unpack(">f", struct.pack(">2H", *client.read_holding_registers(6, 2)))
        assert flow == pytest.approx(made.rig.truth.served[-1].value)
        assert (client.read_input_registers(6, 2), client.last_except) == (None, 2)
        assert (client.write_single_register(6, 1), client.last_except) == (False, 1)
    finally:
        client.close()


def test_rtu_traffic_is_the_standards(scripted):
    def pair(request, reply):
        return tuple(bytes.fromhex(frame).decode("latin-1") for frame in (request, reply))

    markers = [pair("01 03 0000 0003 05cb", "01 83 02 c0f1"), pair("01 04 0000 0003 b00b", "01 84 02 c2c1")]
    value = pair("01 03 0000 0001 840a", "01 03 02 0001 7984")
    noisy = pair("01 03 0000 0001 840a", "00 01 03 0000 0001 840a 01 03 02 0001 7984")  # a stray byte and an echo
    meter = scripted("modbus-rtu", [*markers, value, noisy], {"x": {"input": 0}})
    assert meter.read()["x"].value == 1


@pytest.mark.parametrize("link", ["modbus-tcp", "modbus-rtu"])
@settings(max_examples=12)
@given(
    faults=st.lists(
        st.tuples(
            st.sampled_from(["late", "silent", "partial", "exception_reply"]), st.integers(0, 3), st.floats(1, 9)
        ),
        max_size=6,
    )
)
def test_no_run_of_late_and_lost_replies_is_misfiled(bench, link, faults):
    made = bench(link, PAIR, retries=20)
    made.open()
    for kind, skip, late_s in faults:
        made.strike(kind, skip=skip, duration=f"{late_s} s")
    for _ in range(12):
        for name, reading in made.it.read().items():
            latest = [
                served
                for served in made.rig.truth.served
                if served.channel == name and served.time_s >= reading.requested_s
            ]
            assert any(abs(served.value - reading.value) < 0.051 for served in latest)
    assert made.device.functions_asked <= {3, 4}
    made.it.close()


def test_one_failed_sensor_is_a_flag_and_a_busy_device_is_not_the_cables_fault(bench):
    made = bench("modbus-rtu", PAIR)
    made.device.echoes = True
    made.open()
    made.device.refusing["water"] = 4
    assert [[reading.flag for reading in made.it.read().values()] for _ in range(2)] == [["", "no data"]] * 2
    assert [event.kind for event in made.events] == ["warning"]
    made.device.refusing["water"] = 6
    with pytest.raises(LinkLost, match=r"it is busy.*The link works"):
        made.it.read()


def test_a_device_that_ignores_wrong_requests_is_waited_for_instead(bench):
    strict, waiting = bench("modbus-rtu", PAIR), bench("modbus-rtu", PAIR, markers=False)
    strict.device.ignores_wrong_requests = waiting.device.ignores_wrong_requests = True
    with pytest.raises(LinkLost, match="needs markers = false"):
        strict.open()
    waiting.open()
    waiting.strike("late", skip=1, duration="3.5 s")
    assert [reading.value for reading in waiting.it.read().values()] == pytest.approx([1506, 293], abs=4)


def test_a_device_is_not_asked_before_it_has_a_new_value(bench):
    meter = bench("modbus-tcp", PAIR, refresh="0.5 s").open()
    first, second = meter.read()["gas"], meter.read()["gas"]
    assert second.requested_s - first.replied_s == pytest.approx(0.5)
