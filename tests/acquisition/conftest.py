import pytest
from campaign_plans import plan_text

from flameprobe.acquisition import load_plan


@pytest.fixture
def short_plan(tmp_path):
    """Five positions up to the clearance, with an interlock. Text is appended, and `changes` are (old, new) pairs."""

    def make(more="", *changes, name="plan.toml", **rig):
        text = plan_text(**rig) + more
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return load_plan(tmp_path / name)

    return make
