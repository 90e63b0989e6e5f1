import pytest

from flameprobe.instruments import StageMap
from flameprobe.instruments.clock import VirtualClock
from flameprobe.instruments.simulated.carriage import Carriage
from flameprobe.instruments.simulated.timeline import Timeline
from flameprobe.instruments.simulated.truth import Truth


@pytest.mark.parametrize(("to_m", "takes_s"), [(0.1, 0.1 / 0.02 + 0.02 / 0.01), (-0.01, 2 * (0.01 / 0.01) ** 0.5)])
def test_a_move_speeds_up_and_slows_down(to_m, takes_s):
    carriage = Carriage(Timeline(VirtualClock()), StageMap(), 0.0, Truth())
    carriage.move(to_m, 0.02, acceleration_m_s2=0.01)
    assert carriage.arrives_s == pytest.approx(takes_s)
    counts_m = [abs(carriage.count_m(time_s)) for time_s in (1.0, takes_s / 2, takes_s - 1.0)]
    assert counts_m == pytest.approx([0.005, abs(to_m) / 2, abs(to_m) - 0.005])


def test_braking_takes_the_speed_squared_over_twice_the_acceleration():
    timeline = Timeline(clock := VirtualClock())
    carriage = Carriage(timeline, StageMap(), 0.0, Truth())
    carriage.move(1.0, 0.02)
    clock.sleep(5)
    with timeline:
        carriage.brake(0.01)
    assert (carriage.arrives_s, carriage.count_m(100.0)) == pytest.approx((7.0, 0.12))
