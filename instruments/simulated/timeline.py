"""The order in which things happen in a simulated rig."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable

from ..clock import Clock


class Timeline:
    """Actions wait here for their time. Use `with timeline:` around any look at the rig: it brings it up to date."""

    def __init__(self, clock: Clock) -> None:
        self.clock, self.now = clock, clock.now()
        self._actions: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()
        self._lock = threading.RLock()

    def at(self, time_s: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._actions, (time_s, next(self._order), action))

    def after(self, delay_s: float, action: Callable[[], object]) -> None:
        self.at(self.now + delay_s, action)

    @property
    def next_s(self) -> float:
        return self._actions[0][0] if self._actions else math.inf

    def __enter__(self) -> None:
        self._lock.acquire()
        try:
            until_s, actions = self.clock.now(), self._actions
            while actions and actions[0][0] <= until_s:
                time_s, _, action = heapq.heappop(actions)
                self.now = max(self.now, time_s)
                action()
            self.now = until_s
        except BaseException:
            self._lock.release()
            raise

    def __exit__(self, *_: object) -> None:
        self._lock.release()
