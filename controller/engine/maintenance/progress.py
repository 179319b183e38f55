"""Says how a round stands, and why."""

from controller.engine.decision import MaintenancePhase, MaintenanceProgress
from controller.engine.maintenance.candidates import blocking_ordinal
from controller.engine.maintenance.round import Round, is_skipped
from controller.engine.messages import counted, listed, timestamp
from controller.engine.observation import Observation
from controller.spec.calendar import WindowTimes
from controller.spec.maintenance import Maintenance


def scheduled(window_times: WindowTimes) -> MaintenanceProgress:
    opens = window_times.next_opens
    message = f"the next window opens at {timestamp(opens)}" if opens else "no window is due"
    return MaintenanceProgress("Scheduled", message, next_window=opens)


def progress_of(
    round_: Round,
    observation: Observation,
    rules: Maintenance,
    window_times: WindowTimes,
    waiting: MaintenancePhase = "WaitingForIdle",
) -> MaintenanceProgress:
    """`waiting` is the phase if the round is between two vacations."""
    unvisited = round_.unvisited(observation.pods)
    skipped = [pod.name for pod in unvisited if is_skipped(pod, rules)]
    phase, message = waiting, round_.waiting_for
    if (vacation := round_.vacation) is not None:
        phase = "OnVacation"
        message = f"{counted(vacation.size, 'replica')} on vacation since {timestamp(vacation.started)}"
        if not any(pod.busy is not None for pod in observation.pods or ()):
            message += "; busy pods are not known, so idleness is judged by counts"
    elif not round_.is_under_way(observation.time):
        phase, message = _outcome(round_, rules, [pod.name for pod in unvisited if not is_skipped(pod, rules)])
    if phase != "Complete" and rules.action == "Evict":
        message += _about_order(round_, observation)
    if skipped:
        message += f"; skipping {listed(skipped)}, annotated against eviction (see ignoreDoNotDisrupt)"
    return MaintenanceProgress(
        phase=phase,
        message=message,
        batch_size=round_.batch_size,
        visited=round_.visited,
        remaining=round_.remaining,
        window_end=round_.window_end,
        next_window=window_times.next_opens,
        vacation=vacation,
        skipped=tuple(skipped),
    )


def _outcome(round_: Round, rules: Maintenance, left: list[str]) -> tuple[MaintenancePhase, str]:
    done = f"{counted(round_.visited, 'visit')} made"
    if round_.failure is not None:
        return "Failed", f"stopped until the next window, {done} and {round_.remaining} left: {round_.failure}"
    if round_.remaining == 0 or (rules.repeat and round_.visited):
        return "Complete", done
    reason = f"it was {round_.waiting_for}" if round_.waiting_for else "it was too short"
    names = f": {listed(left)}" if left else ""
    return "Unfinished", f"the window closed with {done} and {counted(round_.remaining, 'pod')} left{names}; {reason}"


def _about_order(round_: Round, observation: Observation) -> str:
    """Only of a pod that was not ready by itself, or has failed to come back."""
    ordinal = blocking_ordinal(observation)
    pods = round_.unvisited(observation.pods) if round_.vacation else observation.pods or ()
    name = next((pod.name for pod in pods if pod.ordinal == ordinal), None)
    if ordinal is None or name is None:
        return ""
    return f"; while {name} is not ready, an OrderedReady StatefulSet would not make the pods above it again"
