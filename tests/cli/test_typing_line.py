import pytest

from flameprobe.acquisition import Console, MoveRequest
from flameprobe.acquisition.run.console import Ending
from flameprobe.cli.display.typing_line import TypingLine


@pytest.fixture
def console():
    console = Console()
    console.events = []
    console.on_event = lambda *event: console.events.append(event)
    return console


@pytest.fixture
def line(console):
    return TypingLine(lambda _: None, lambda message: console.events.append(("told", message)))


def test_the_rest_of_a_note_neither_cancels_a_retraction_nor_answers_a_question(line, console):
    line.take("n", console)
    console.end(Ending("tripped", "no water", retract=True))
    answer = console.ask("Move the probe.")
    line.take("quick drop in flow\r\r", console)
    line.take("", console)
    assert (console.events, console.stop_presses) == ([("note", "quick drop in flow")], 0)
    assert (answer.done(), line.prompt) == (False, "Move the probe.")
    line.take("2,55\b\r", console)
    assert answer.result() == "2,5"


def test_keys_typed_ahead_do_not_answer_but_ctrl_c_always_stops(line, console):
    answer = console.ask("Cap the radiometer.")
    line.take("\r\x03", console)
    assert (answer.done(), console.stop_presses) == (False, 1)


def test_a_monitor_takes_a_move_only_after_m_and_space_halts_it(line, console):
    line.purpose, console.takes_moves = "monitor", True
    line.take("park\r", console)
    line.take("m5\rm-0,5 mm\r", console)
    assert (list(console.moves), console.pause_wanted) == ([MoveRequest("by", -0.0005)], False)
    assert [kind for kind, _ in console.events] == ["told"]
    line.take(" ", console)
    assert console.pause_wanted
