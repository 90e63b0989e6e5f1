import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flameprobe.physics import InputError
from flameprobe.runfile.names import windows_problem
from flameprobe.runfile.text import parse_toml

DEEP = "a." * 40_000 + "a"


@pytest.mark.parametrize(
    "line",
    [f"{DEEP} = 1", f"[{DEEP}]", f"[[{DEEP}]]", f"x = {{ {DEEP} = 1 }}", '"a=#" . ' * 10_000 + "a = 1"],
    ids=["key", "table", "array", "inline", "quoted"],
)
def test_a_dotted_key_of_80_kB_is_refused_before_it_is_parsed(line, monkeypatch):
    monkeypatch.setattr(tomllib, "loads", pytest.fail)
    with pytest.raises(InputError, match=r"plan: line 3: .* parts in one dotted key"):
        parse_toml(f'notes = """it\'s "#\n""""\n{line}\n', "plan")


def test_so_is_a_heap_of_shallow_keys():
    with pytest.raises(InputError, match="past the limit"):
        parse_toml("".join(f"k{number}{'.a' * 12} = 1\n" for number in range(10_000)), "plan")


@given(st.lists(st.sampled_from(['"', "'", "\\", "#", "\n", "." * 20, '"""', "'''"]), max_size=8))
def test_dots_in_text_and_comments_are_not_keys(pieces):
    for quote in ('"', "'", '"""', "'''"):
        text = f"a = {quote}{''.join(pieces)}{quote}  # {'.' * 50}\nb = [{'1.5, ' * 50}]\n"
        try:
            expected = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            continue
        assert parse_toml(text, "plan") == expected
        with pytest.raises(InputError, match="dotted key"):
            parse_toml(f"{text}{'c.' * 20}c = 1", "plan")


@pytest.mark.parametrize(
    "name", ["12:30.h5", r"C:\runs\a:b\run.h5", "run.h5:x", "nul.h5", "runs/COM1", "a?.h5", "run."]
)
def test_names_that_windows_would_hide_or_lose(name):
    assert windows_problem(name)


@pytest.mark.parametrize(
    "name", [r"C:\runs\run.h5", "C:run.h5", r"\\lab\share\é 1.h5", r"\\?\C:\a.h5", "../console.h5"]
)
def test_names_that_windows_keeps(name):
    assert windows_problem(name) is None
