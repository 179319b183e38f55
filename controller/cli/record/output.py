"""Writes a recording so that it can be read whenever it stops, and so that no earlier file is lost by accident."""

import os
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Literal

from controller.engine import Observation, format_observation
from controller.sources import Reading
from controller.spec import InputError
from controller.traces.messages import counted

_FLAGS = {"new": os.O_EXCL, "force": os.O_TRUNC, "append": os.O_APPEND}


class Recording:
    """The file is not touched until there is a line for it. With no path, lines go to standard output."""

    def __init__(self, path: Path | None, mode: Literal["new", "force", "append"]) -> None:
        self._path, self._mode = path, mode
        self._descriptor: int | None = None
        self._shown: set[str] = set()
        self.lines = 0
        #: How many readings failed, by reason, and how many moments have no line because the fleet was unknown.
        self.failures: Counter[str] = Counter()
        self.skipped = 0
        if path is not None:
            _check(path, mode)

    def close(self) -> None:
        if self._descriptor is not None and self._path is not None:
            os.close(self._descriptor)

    def add(self, observation: Observation, reading: Reading) -> None:
        self._write(f"{format_observation(observation)}\n".encode())
        self.lines += 1
        if reading.failure:
            self.failures[reading.failure.reason] += 1
            self.warn(reading.failure.message)
        for warning in reading.warnings:
            self.warn(warning.message)

    def skip(self, why: str) -> None:
        self.skipped += 1
        self.warn(why)

    def warn(self, message: str) -> None:
        """Each message is shown once."""
        if message not in self._shown:
            self._shown.add(message)
            print(f"warning: {message}", file=sys.stderr)

    def summary(self) -> str:
        text = f"Recorded {counted(self.lines, 'observation')}"
        text += f" in {self._path}" if self._path and self.lines else ""
        if self.failures:
            reasons = ", ".join(f"{reason} {count:,}" for reason, count in self.failures.most_common())
            text += f"; failed readings: {reasons}"
        return text + (f"; {self.skipped:,} left out, as the replicas were unknown." if self.skipped else ".")

    def _write(self, line: bytes) -> None:
        written = 0
        try:
            if self._descriptor is None:
                flags = os.O_WRONLY | os.O_CREAT | _FLAGS[self._mode]
                self._descriptor = os.open(self._path, flags, 0o666) if self._path else sys.stdout.fileno()
            while written < len(line):
                written += os.write(self._descriptor, line[written:])
        except BrokenPipeError:
            raise
        except OSError as error:
            if written and self._descriptor is not None:
                with suppress(OSError):  # A full disk must not leave half a line.
                    os.ftruncate(self._descriptor, os.fstat(self._descriptor).st_size - written)
            place = self._path or "standard output"
            raise InputError(f"{place}: {error.strerror}: {self.lines:,} whole lines were written") from None


def _check(path: Path, mode: str) -> None:
    if path.suffix == ".gz":
        raise InputError(f"{path}: a recording is plain text, so that it survives a crash: compress it afterwards")
    try:
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path}: give --output a file's name in a folder that exists")
        if mode == "new" and os.path.lexists(path):
            raise InputError(f"{path}: already exists: pass --append or --force, or choose another name")
        if mode == "append" and path.is_file() and path.stat().st_size:
            with path.open("rb") as file:
                start = file.read(8)
                file.seek(-1, os.SEEK_END)
                if (start, file.read()) != (b'{"time":', b"\n"):
                    raise InputError(f"{path}: is not a recording that ends with a whole line: choose another name")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}: choose another --output") from None
