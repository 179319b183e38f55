"""Small traces written on the spot, and what was made of them."""

from datetime import UTC, datetime, timedelta
from itertools import accumulate

import numpy as np

from controller.replay import TraceOptions, read_trace
from tests.support.manifests import spec_of

START = datetime(2025, 3, 14, 12, 50, tzinfo=UTC)
COUNTS = [1200, 35, 0, 2430, 987, 1501, 64, 7]
STEP = 300
STAMPS = [START + timedelta(seconds=STEP * index) for index in range(len(COUNTS))]
#: The same load as a counter, and the times of its readings.
TOTALS = list(accumulate(COUNTS, initial=5000))
EPOCHS = [START.timestamp() + STEP * index for index in range(len(TOTALS))]
TWO_QUEUES = spec_of(queues=[{"name": "default"}, {"name": "sms"}])


def table(header, rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in ([header] if header else []) + list(rows))


def counts_table(header=("time", "count"), values=COUNTS, time=lambda stamp: f"{stamp:%F %T}", delimiter=","):
    stamps = (START + timedelta(seconds=STEP * index) for index in range(len(values)))
    return table(header, zip(map(time, stamps), values, strict=True), delimiter)


def read(folder, content, spec=None, **options):
    path = folder / "trace"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_trace(path, TraceOptions(**options), spec)


def per_interval(trace, step=STEP, queue=None):
    arrivals = trace.arrivals if queue is None else trace.arrivals[trace.queues == queue]
    return np.bincount((arrivals // step).astype(int), minlength=round(trace.span / step)).tolist()


def notes_of(trace):
    return "\n".join(trace.understanding.lines())
