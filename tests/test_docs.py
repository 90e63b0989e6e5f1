"""Runs the manual: on each page, the commands and Python examples in order, in one empty folder."""

import re
import shlex
from pathlib import Path

import pytest

from flameprobe.reduction.methods.grey.layers import FLAGS
from flameprobe.runfile.conditions import KEYS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|python|toml|csv)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
FILE_NAME = re.compile(r"# ([\w-]+\.(?:toml|csv))\n")


def text(page):
    return page.read_text(encoding="utf-8")


WITH_EXAMPLES = [
    pytest.param(page, id=page.name, marks=() if page.name in ("README.md", "furnace-day.md") else pytest.mark.slow)
    for page in PAGES
    if BLOCK.search(text(page))
]


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_examples_run(page, cli):
    """A block that starts with a comment naming a file is saved under that name."""
    names = {"__name__": "example"}
    for language, body in BLOCK.findall(text(page)):
        if language == "python":
            exec(compile(body, page.name, "exec"), names)
        elif named := FILE_NAME.match(body):
            Path(named[1]).write_text(body, encoding="utf-8")
        for command in re.findall(r"^\$ flameprobe (.*)", body.replace("\\\n", " "), re.MULTILINE):
            outcome = cli(*shlex.split(command, comments=True))
            assert outcome.code == 0, f"{command}: {outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text(page)):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_condition_and_layer_flag_is_described():
    manual = text(ROOT / "docs" / "reducing.md")
    assert [name for name in (*FLAGS, *(key.name for key in KEYS.values())) if f"`{name}`" not in manual] == []
