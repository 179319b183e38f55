"""Writes the engine's observations and decisions, in the files that `queuescaler decide` needs to repeat it."""

import json
import logging
from pathlib import Path

from controller.engine import Decision, Observation, format_decision, format_observation
from controller.operator.kube.api import ScalerId
from controller.spec import QueueScaler

logger = logging.getLogger(__name__)


class Journal:
    """One run of one spec: DIR/NAMESPACE/NAME/0001, 0002 and so on. A full disk ends the journal, not the scaling."""

    def __init__(self, root: Path, scaler: ScalerId, manifest: QueueScaler, record: str) -> None:
        self._folder: Path | None = None
        parent = root / scaler.namespace / scaler.name
        try:
            parent.mkdir(parents=True, exist_ok=True)
            last = max((int(path.name) for path in parent.iterdir() if path.name.isdecimal()), default=0)
            folder = parent / f"{last + 1:04}"
            folder.mkdir()
            (folder / "scaler.json").write_text(json.dumps(manifest.model_dump(exclude_unset=True), indent=2) + "\n")
            (folder / "state.json").write_text(record + "\n")
            self._folder = folder
        except OSError as error:
            logger.error("No journal can be kept for %s: %s", scaler, error)

    def add(self, observation: Observation, decision: Decision) -> None:
        if self._folder is None:
            return
        lines = {"observations": format_observation(observation), "decisions": format_decision(decision)}
        try:
            for name, line in lines.items():
                with (self._folder / f"{name}.jsonl").open("a") as file:
                    file.write(line + "\n")
        except OSError as error:
            logger.error("The journal in %s ends here: %s", self._folder, error)
            self._folder = None
