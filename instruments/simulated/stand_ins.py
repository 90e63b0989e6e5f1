"""Instruments with no wire and no driver: for forecasts, for benchmarks, and for drivers that have no emulator."""

from concurrent.futures import Future

from ...physics.formatting import in_mm
from ..roles import OPEN, Identity, PositionUnknown, Prompt, ReadBack, Reading, StageFault, StageStatus
from ..settings import Channels, MeterSettings, StageSettings
from .carriage import Carriage
from .faults import Fault
from .sensors import Sensors
from .settings import Simulation
from .timeline import Timeline


class StandInMeter:
    def __init__(
        self, name: str, settings: MeterSettings, channels: Channels, sensors: Sensors, timeline: Timeline
    ) -> None:
        self.name, self.identity = name, Identity(settings.driver, "", "stand-in", "SIMULATED")
        self._names, self._read_time_s = list(channels), settings.read_time_s(channels)
        self._sensors, self._timeline = sensors, timeline

    def read(self) -> dict[str, Reading]:
        timeline = self._timeline
        requested_s = timeline.clock.now()
        timeline.clock.sleep_until(requested_s + self._read_time_s / 2)  # the middle of the integration
        with timeline:
            values = {name: self._sensors.measure(name) for name in self._names}
        timeline.clock.sleep_until(requested_s + self._read_time_s)
        replied_s = timeline.clock.now()
        return {name: Reading(v, "" if v == v else OPEN, requested_s, replied_s) for name, v in values.items()}

    def close(self) -> None:
        """There is no port to free."""


class StandInStage:
    def __init__(
        self, name: str, settings: StageSettings, carriage: Carriage, timeline: Timeline, model: Simulation
    ) -> None:
        self.name, self.identity = name, Identity(settings.driver, "", "stand-in", "SIMULATED")
        self.travel_m = (-model.stage_travel, model.stage_travel)
        self.home_m: float | None = 0.0
        self._carriage, self._timeline = carriage, timeline
        self.top_speed_m_s = min(model.stage_speed, 1 / settings.move_time_s(1.0))
        self.acceleration_m_s2 = model.stage_acceleration
        self._known, self._problem = model.stage_homed, ""

    def strike(self, fault: Fault) -> None:
        if fault.kind == "reset":
            self._carriage.halt()
            self._lose("the controller restarted")
        elif fault.kind in ("stall", "slip"):
            self._carriage.jam(lambda: self._lose("it stalled"), slip=fault.kind == "slip")

    def _lose(self, problem: str) -> None:
        self._known, self._problem = False, problem

    def start_home(self) -> None:
        with self._timeline:
            self._lose("")
            self._carriage.move(0.0, self.top_speed_m_s, lambda: setattr(self, "_known", True), homing=True)

    def start_move(self, position_m: float) -> None:
        self.start_sweep(position_m, self.top_speed_m_s)

    def start_sweep(self, position_m: float, speed_m_s: float) -> None:
        with self._timeline:
            if not self._known:
                raise PositionUnknown(f"{self.name}: its position is unknown; home it before moving")
            if self._carriage.moving or not self.travel_m[0] <= position_m <= self.travel_m[1]:
                raise StageFault(f"{self.name}: it is still moving, or {in_mm(position_m)} is beyond its travel")
            self._carriage.move(
                position_m, min(speed_m_s, self.top_speed_m_s), acceleration_m_s2=self.acceleration_m_s2
            )

    def status(self) -> StageStatus:
        with self._timeline:
            if self._problem:
                problem, self._problem = self._problem, ""
                raise PositionUnknown(f"{self.name}: {problem}; its position is unknown until it is homed")
            return StageStatus(self._carriage.moving, self._carriage.count_m() if self._known else None)

    def read_back(self) -> ReadBack:
        requested_s = self._timeline.clock.now()
        return ReadBack(*self.status(), requested_s, self._timeline.clock.now())

    def stop(self) -> StageStatus:
        with self._timeline:
            self._carriage.halt()
            return StageStatus(False, self._carriage.count_m() if self._known else None)

    def close(self) -> None:
        self.stop()


class HandAnswer(Future[str]):
    """An operator who moves the probe as prompted, and answers on arriving."""

    def __init__(self, prompt: Prompt, carriage: Carriage, timeline: Timeline, duration_s: float) -> None:
        super().__init__()
        self._carriage, self._timeline = carriage, timeline
        with timeline:
            if prompt.position_m is None:
                self.set_result(f"{carriage.count_m() * 1e3:.1f} mm")
            else:
                speed_m_s = abs(prompt.position_m - carriage.count_m()) / max(duration_s, 1e-3)
                carriage.move(prompt.position_m, speed_m_s, lambda: self.set_result(""))

    def done(self) -> bool:
        with self._timeline:
            return super().done()

    def cancel(self) -> bool:
        with self._timeline:
            self._carriage.halt()
            return super().cancel()
