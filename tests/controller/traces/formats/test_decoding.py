"""Gzip and the limit on size."""

import gzip

import pytest

from controller.replay import read_trace
from controller.spec import InputError
from controller.traces.formats import decoding
from tests.support.traces import (
    COUNTS,
    counts_table,
    notes_of,
    per_interval,
    read,
)


def test_a_gzip_file_that_is_cut_short_is_read_as_far_as_it_goes(tmp_path):
    trace = read(tmp_path, gzip.compress(counts_table().encode(), compresslevel=0)[:-12])
    assert per_interval(trace) == COUNTS[:-1]
    assert "cut short" in notes_of(trace)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(decoding.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 512 MiB"):
        read_trace(tmp_path / "huge")


def test_the_size_limit_holds_for_what_a_gzip_file_unpacks_to(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="larger than the limit"):
        read(tmp_path, gzip.compress(counts_table().encode() * 1000))


def test_running_out_of_memory_is_a_refusal(tmp_path, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(decoding.Text, "lines", fail)
    with pytest.raises(InputError, match="too large for this machine's memory"):
        read(tmp_path, counts_table())
