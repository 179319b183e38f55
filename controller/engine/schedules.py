"""Keeps the minimum fleets of `spec.schedules`, from early enough that they are ready when their windows open."""

import math

from controller.engine.decision import Decision, Reason, ScheduledMinimum, overrule
from controller.engine.messages import scheduled
from controller.engine.observation import Observation
from controller.spec import QueueScalerSpec
from controller.spec.calendar import Calendar
from controller.spec.policy_inputs import restart_seconds

#: Replicas are ordered this many mean start-up times ahead, so that the slow ones are ready too.
_LEAD_STARTUPS = 2


class Schedules:
    def __init__(self, spec: QueueScalerSpec) -> None:
        self._spec = spec
        self._calendars = [(each.min_replicas, Calendar([each])) for each in spec.schedules]

    def keep_minimum(self, decision: Decision, observation: Observation) -> Decision:
        """Before a window's replicas are ordered, those that the fleet already has are kept if that is cheaper."""
        measured = decision.estimates.startup_time if decision.estimates else 0.0
        startup = max(self._spec.workload.startup_time, measured)
        order_by = observation.time + _LEAD_STARTUPS * startup + self._spec.poll_interval
        keep_by = order_by + restart_seconds(self._spec, startup)

        def least_for(window: ScheduledMinimum) -> int:
            if window.opens is None or window.opens <= order_by:
                return window.replicas
            return min(window.replicas, observation.replicas) if window.opens <= keep_by else 0

        windows = self._windows(observation.time)
        if not windows:
            return decision
        window = max(windows, key=lambda window: (least_for(window), -(window.opens or -math.inf)))
        if (least := least_for(window)) > decision.replicas:
            decision = overrule(decision, least, Reason.SCHEDULE, f"a schedule asks for {scheduled(window)}")
        return decision._replace(schedule=window)

    def _windows(self, time: float) -> list[ScheduledMinimum]:
        times = [(replicas, calendar.at(time)) for replicas, calendar in self._calendars]
        return [
            ScheduledMinimum(replicas=replicas, opens=None if closes else opens, closes=closes)
            for replicas, (closes, opens) in times
            if closes or opens
        ]
