"""The memory of `monitor` over a simulated day of the 1968 rig, at one sample a second. Fails if it is not flat.

python benchmarks/monitor_day.py [--hours 24] [--drivers]
"""

import argparse
import gc
import sys
import tempfile
import time
from pathlib import Path

from flameprobe.acquisition import Operator, example_text, load_plan
from flameprobe.acquisition.monitor.start import start_monitor
from flameprobe.acquisition.rig.connections import open_connections
from flameprobe.runfile.reader import read_run

MOST_GROWTH = 0.05
"""Of Python's live allocations, from the second hour to the last. Keeping one object a sample would add a third."""


def resident_MB():
    """Where the system tells it as Linux does."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmRSS")), float("nan"))


class Hourly(Operator):
    def __init__(self):
        super().__init__(confirmed=True)
        self.rows = []

    def recorded(self, point):
        if point.time_s >= 3600 * (len(self.rows) + 1) - 60:
            gc.collect()
            self.rows.append((sys.getallocatedblocks(), resident_MB()))
            print(f"hour {len(self.rows):2}: {self.rows[-1][0]:,} allocations, {self.rows[-1][1]:.1f} MB", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--drivers", action="store_true", help="the real drivers on their emulators, not stand-ins")
    asked, operator = parser.parse_args(), Hourly()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plan.toml").write_text(example_text("1968"), encoding="utf-8")
        plan, path = load_plan(Path(folder, "plan.toml")), Path(folder, "log.h5")
        with open_connections(plan, simulate=True, in_process=not asked.drivers) as connections:
            outcome = start_monitor(plan, path, connections, operator, duration_s=3600 * asked.hours, home=True)
        samples = len(read_run(path).series["water"].value)
        print(f"{outcome.status}: {samples:,} samples a channel in {path.stat().st_size / 1e6:.1f} MB")
    # A publish may be under way at any one hour, so the first and last quarters are judged by their least.
    blocks = [row[0] for row in operator.rows[1:]]
    quarter = max(len(blocks) // 4, 1)
    growth = min(blocks[-quarter:]) / min(blocks[:quarter]) - 1
    print(f"allocations grew by {growth:.1%}; {time.process_time():.0f} s of CPU")
    return int(outcome.status != "complete" or samples < 3600 * asked.hours or growth > MOST_GROWTH)


if __name__ == "__main__":
    raise SystemExit(main())
