"""Decides how many replicas to run. It does no I/O and reads no clock; the operator, `decide` and `replay` share it.

Start at `Engine.step` in `engine.py`, which calls each of `stages/` in turn. Other packages import from here, and from
`observation`, `json_lines`, `messages` and `queue_mix`.
"""

from controller.engine.decision import (
    Conclusion,
    ConclusionType,
    Decision,
    ExpectedBatch,
    ExpectedLoad,
    MaintenanceProgress,
    Outlook,
    QueueOutlook,
    Reason,
    ScheduledMinimum,
    Vacation,
)
from controller.engine.engine import Engine
from controller.engine.json_lines import format_decision, format_observation, parse_observation
from controller.engine.observation import Observation, Pod, QueueReading, StuckRollout, VacationReport
from controller.engine.saved_state import load_state, save_state
from controller.engine.state import State

__all__ = [
    "Conclusion",
    "ConclusionType",
    "Decision",
    "Engine",
    "ExpectedBatch",
    "ExpectedLoad",
    "MaintenanceProgress",
    "Observation",
    "Outlook",
    "Pod",
    "QueueOutlook",
    "QueueReading",
    "Reason",
    "ScheduledMinimum",
    "State",
    "StuckRollout",
    "Vacation",
    "VacationReport",
    "format_decision",
    "format_observation",
    "load_state",
    "parse_observation",
    "save_state",
]
