"""Log lines on standard error, for people or as JSON. A line about a scaler names it in fields of its own."""

import json
import logging
from datetime import UTC, datetime


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {"time": _time(record), "level": record.levelname.lower(), "message": record.getMessage()}
        line |= getattr(record, "fields", {})
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)


class _TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        fields = getattr(record, "fields", None)
        subject = "{namespace}/{scaler} {reason}: ".format_map(fields) if fields else ""
        message = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in record.getMessage())
        return f"{_time(record)} {record.levelname:<7} {subject}{message}"


def _time(record: logging.LogRecord) -> str:
    return datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def configure_logs(level: str, as_json: bool) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter() if as_json else _TextFormatter())
    # The level is ours alone: at their debug level, client libraries print requests with their credentials.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("controller").setLevel(level.upper())
    # kopf reports each retry as an error; the operator reports each fault once.
    logging.getLogger("kopf").setLevel(logging.INFO if level == "debug" else logging.CRITICAL)
    logging.captureWarnings(True)
