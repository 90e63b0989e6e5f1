"""The shipped plans. Each joins an experiment's file, the questions about the probe, a rig and the radiometer."""

from importlib.resources import files

from ...physics.errors import InputError

_RIGS = ("grbl", "manual", "sensors", "modbus", "scpi")
NAMES = (
    "1968",
    "sweep",
    "finned-wall",
    "real-gas",
    "real-probe",
    "flame",
    "gas-flame",
    "sooty-flame",
    "coal-flame",
    "schmidt",
    "mirror",
    *_RIGS,
)


def example_text(name: str) -> str:
    """A complete, commented plan. "grbl", "manual" and the other rigs are the 1968 experiment on other hardware."""
    if name not in NAMES:
        raise InputError(f"there is no example named {name!r}; the examples are {', '.join(NAMES)}")
    experiment, rig = ("1968", name) if name in _RIGS else (name, "zaber")
    folder = files("flameprobe.examples")
    names = (experiment, "probe", f"rig-{rig}", "radiometer")
    parts = [(folder / f"{part}.toml").read_text(encoding="utf-8") for part in names]
    if "\n[probe]" in parts[0]:  # this experiment describes its probe itself
        del parts[1]
    return "\n".join(part.partition("\n")[2] for part in parts)  # the first line says that the file is only a part
