"""Picking the selectors out of a query, to ask for their age."""

import pytest

from controller.sources.prometheus.promql import current_selectors
from tests.support.readers import read_once

SELECTORS = {
    "jobs": ["jobs"],
    "sum by (queue) (jobs{a=\"}\", b='\\''}) or vector(0)": ["jobs{a=\"}\", b='\\''}"],
    "SUM(a) WITHOUT (b) / ON (c, d) GROUP_LEFT (e) f:g:h > bool 1e3": ["a", "f:g:h"],
    '{__name__=~"a|b"} # not_this\n + 0x1F * Inf': ['{__name__=~"a|b"}'],
    'max_over_time(a[5m]) + b{c="d"} offset 1h + c @ 100 + d': ["d"],
    'label_replace(a, "b", "c", "d", "e") unless on() b': ["a", "b"],
    "a * on (b) group_left c": ["a", "c"],
    "vector(1) + time()": [],
}


@pytest.mark.parametrize(("query", "selectors"), SELECTORS.items())
def test_the_selectors_that_a_query_reads_now_are_found(query, selectors):
    assert current_selectors(query) == selectors


@pytest.mark.parametrize("query", ["sum by (", "a{", '"', "a[", "{" * 4096, '"\\' * 2048, "by", "é"], ids=range(8))
def test_a_broken_query_is_left_for_prometheus_to_refuse(query):
    assert isinstance(current_selectors(query), list)


@pytest.mark.real
@pytest.mark.parametrize("query", SELECTORS)
async def test_prometheus_accepts_the_age_query_made_from_each_of_those(prometheus, query):
    reading = await read_once({"prometheus": {"url": prometheus.url, "waiting": query, "emptyIsZero": True}})
    assert (reading.failure, reading.warnings) == (None, ())
