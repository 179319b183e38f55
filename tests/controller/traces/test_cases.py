"""Made-up files in the shape of real ones that are easy to misread, as they stand and as people save them again."""

import csv
import io
import re
from datetime import datetime
from pathlib import Path

import pytest

from controller.spec import InputError
from tests.support.traces import read

FOLDER = Path(__file__).with_name("cases")
FIRST_JOB, NINE_OCLOCK = 1740992529, 1740992400
#: The start, the jobs and their mean duration, or the question.
ANSWERS = {
    "increase-over-5m-every-1m.csv": (NINE_OCLOCK, 600, None),
    "gauge-of-active-tasks.csv": "does not seem to count arrivals",
    "a-row-for-each-state.csv": (FIRST_JOB, 6, 24.2),
    "day-column-first.csv": (FIRST_JOB, 12, 19.7),
    "no-time-at-all.csv": "no column is known to hold a time",
    # The odd job gets the duration of one of the others, whose mean is 19.2.
    "one-job-ends-before-it-starts.csv": (FIRST_JOB, 12, pytest.approx(19.2, abs=1.5)),
    "flower-tasks.json": (FIRST_JOB, 6, 24.2),
    "datadog-query.json": (NINE_OCLOCK, 200, None),
    "end-column-with-another-name.csv": (FIRST_JOB, 12, 19.7),
}


def with_delimiter(mark):
    def save(text):
        csv.writer(saved := io.StringIO(), delimiter=mark).writerows(csv.reader(io.StringIO(text)))
        return saved.getvalue()

    return save


def with_dates(pattern):
    stamp = re.compile(r"\d{4}-\d\d-\d\d([T ][\d:]{8}Z?)?")
    return lambda text: stamp.sub(lambda found: f"{datetime.fromisoformat(found[0]):{pattern}}", text)


ANY_FILE = {
    "as it is": str,
    "UTF-16": lambda text: text.encode("utf-16"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "empty lines": lambda text: text.replace("\n", "\r\n\r\n"),
}
TABLES = {
    **{f"delimiter {mark!r}": with_delimiter(mark) for mark in ";\t|"},
    "upper case": str.upper,
    "lower case": str.lower,
    "American dates": with_dates("%m/%d/%Y %I:%M:%S %p"),
    "German dates": with_dates("%d.%m.%Y %T"),
    "month names": with_dates("%d %b %Y %T"),
    "empty rows": lambda text: text.replace("\n", "\n,\n"),
    "title in a code page": lambda text: f"Übersicht 2025\n\n{text}".encode("cp1252"),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_each_case_gives_its_answer_however_it_is_saved(tmp_path, name):
    for form, save in (ANY_FILE | (TABLES if name.endswith(".csv") else {})).items():
        content = save((FOLDER / name).read_text())
        if isinstance(ANSWERS[name], str):
            with pytest.raises(InputError, match=ANSWERS[name]):
                read(tmp_path, content)
        else:
            trace = read(tmp_path, content)
            mean = None if trace.durations is None else round(trace.durations.mean(), 1)
            assert (trace.start, len(trace.arrivals), mean) == ANSWERS[name], form
