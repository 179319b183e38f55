import asyncio

import pytest

from controller.operator.kube.api import ApiError
from controller.operator.kube.autoscalers import ScalerIndex


def scaler(uid, version):
    metadata = {"namespace": "default", "name": uid, "uid": uid, "resourceVersion": str(version)}
    return {"metadata": metadata, "spec": {"scaleTargetRef": {"name": "workers"}}}


def page(*scalers, version, more=""):
    return {"metadata": {"resourceVersion": str(version), "continue": more}, "items": list(scalers)}


async def test_an_event_that_a_list_has_overtaken_does_not_bring_a_deleted_scaler_back():
    index = ScalerIndex(None, stale_after=60)
    index.add(scaler("old", 5))
    assert index.add_page(page(version=9), is_first=True) == {"old"}
    assert not index.add(scaler("old", 7))
    assert index.add(scaler("new", 10))
    assert [found.uid for found in index.find(("default", "Deployment", "workers"))] == ["new"]


async def test_the_index_is_not_relied_on_between_the_pages_of_a_later_list():
    index = ScalerIndex(None, stale_after=60)
    index.add_page(page(version=1), is_first=True)
    await index.check()
    index.add_page(page(scaler("a", 2), version=9, more="token"), is_first=True)
    waiting = asyncio.create_task(index.check())
    await asyncio.sleep(0.01)
    assert not waiting.done()
    index.note_error(ApiError(500, "the second page failed"))
    with pytest.raises(ApiError, match="the second page failed"):
        await waiting
    index.add_page(page(scaler("b", 3), version=9), is_first=False)
    await index.check()
    assert "a" in index and "b" in index


async def test_a_list_that_was_broken_off_counts_for_nothing_in_the_next():
    index = ScalerIndex(None, stale_after=60)
    index.add_page(page(scaler("gone", 1), version=5, more="token"), is_first=True)
    index.add(scaler("gone", 1))
    assert index.add_page(page(version=9), is_first=True) == {"gone"}
