"""Turns KEDA's ScaledObjects into QueueScalers in DryRun, with a note for all that is not carried over."""

from controller.keda_import.convert import Imported, ImportOptions, import_scaled_objects
from controller.keda_import.notes import Note

__all__ = ["ImportOptions", "Imported", "Note", "import_scaled_objects"]
