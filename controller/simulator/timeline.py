"""Records a run in a bounded number of steps, however long it turns out to last."""

import math
from typing import NamedTuple

import numpy as np

from controller.simulator.drivers.fixed_fleet import Driver
from controller.simulator.result import Move, Timeline


class _Point(NamedTuple):
    time: float
    arrived: int
    waiting: int
    in_flight: int
    replicas: int
    ready: int
    away: int
    up_at: float | None
    down_at: float | None
    reason: str
    move: Move | None


class Recorder:
    """When `most_points` are used up, neighbours are merged and the step doubles."""

    def __init__(self, driver: Driver, step: float, most_points: int) -> None:
        self.next_time = step if most_points else math.inf
        self._driver = driver
        self._step = step
        self._most_points = most_points
        self._points: list[_Point] = []
        self._replicas = driver.fleet.replicas
        self._move: Move | None = None
        self._away = 0

    def note_action(self) -> None:
        driver = self._driver
        before, self._replicas = self._replicas, driver.fleet.replicas
        if before != self._replicas:
            move = Move(driver.fleet.system.now, before, self._replicas, driver.reason, driver.message)
            self._move = _larger(self._move, move)
        if driver.away > self._away:
            self._away = driver.away

    def add_point(self) -> None:
        driver, fleet, system = self._driver, self._driver.fleet, self._driver.fleet.system
        queue = (system.now, system.arrived, system.peak_waiting, len(system.running))
        pods = (fleet.replicas, fleet.ready, self._away)
        self._points.append(_Point(*queue, *pods, driver.up_at, driver.down_at, driver.reason, self._move))
        system.peak_waiting, self._away, self._move = len(system.backlog), driver.away, None
        if len(points := self._points) > self._most_points:
            self._points = [*map(_merged, points[::2], points[1::2]), *points[len(points) // 2 * 2 :]]
            self._step *= 2
        self.next_time = system.now + self._step

    def finish(self) -> Timeline:
        if self._most_points and self._driver.fleet.system.now > (self._points[-1].time if self._points else 0):
            self.add_point()
        points = self._points
        time, arrived, *states = np.array([point[:-2] for point in points], np.float64).reshape(-1, 9).T
        waiting, in_flight, replicas, ready, away, up_at, down_at = states
        return Timeline(
            time=time,
            arrival_rate=np.diff(arrived, prepend=0) / np.diff(time, prepend=0),
            waiting=waiting,
            in_flight=in_flight,
            replicas=replicas,
            ready=ready,
            away=away,
            up_at=up_at,
            down_at=down_at,
            reasons=tuple(point.reason for point in points),
            moves=tuple(point.move for point in points if point.move),
        )


def _merged(first: _Point, second: _Point) -> _Point:
    waiting, away = max(first.waiting, second.waiting), max(first.away, second.away)
    return second._replace(waiting=waiting, away=away, move=_larger(first.move, second.move))


def _larger(first: Move | None, second: Move | None) -> Move | None:
    return max(filter(None, (first, second)), key=lambda move: abs(move.after - move.before), default=None)
