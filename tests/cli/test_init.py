import re

from flameprobe.acquisition.plan.examples import NAMES
from flameprobe.cli.commands.plan import _EXAMPLES


def test_the_help_names_every_example():
    assert set(NAMES) <= set(re.findall(r"[\w-]+", _EXAMPLES))
