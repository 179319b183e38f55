"""Turns KEDA's ScaledObjects into QueueScalers in DryRun, with a note for all that is not carried over."""

from controller.spec._keda_import._notes import Note
from controller.spec._keda_import._scaled_object import Imported, Wishes, import_scaled_objects

__all__ = ["Imported", "Note", "Wishes", "import_scaled_objects"]
