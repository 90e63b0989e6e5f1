import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
FOLDERS = {marker.parent.name: marker.parent.name for marker in ROOT.glob("*/__init__.py")}
FOLDERS["runs/examples"] = "examples"


def test_the_wheel_holds_every_module_and_data_file(tmp_path):
    source, expected = tmp_path / "source", set()
    for folder, package in FOLDERS.items():
        copy = shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        files = (file.relative_to(copy).as_posix() for file in copy.rglob("*") if file.is_file())
        expected |= {f"flameprobe/{package}/{file}" for file in files}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=source, check=True, capture_output=True
    )
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("flameprobe/")} == expected


def test_help_loads_nothing_heavy():
    script = """
import sys
from flameprobe.cli import main
main(["--help"])
print(sorted({"numpy", "pydantic", "pint", "rich", "h5py"} & sys.modules.keys()))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "[]"
