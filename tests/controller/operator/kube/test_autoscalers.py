import pytest

from controller.operator.kube.api import ApiError
from controller.operator.kube.autoscalers import ListPage, ScalerIndex


def scaler(uid, version):
    metadata = {"namespace": "default", "name": uid, "uid": uid, "resourceVersion": str(version)}
    return {"metadata": metadata, "spec": {"scaleTargetRef": {"name": "workers"}}}


def whole_list(*uids, version):
    return ListPage(uids=list(uids), version=version, is_first=True, is_last=True)


async def test_an_event_that_a_list_has_overtaken_does_not_bring_a_deleted_scaler_back():
    index = ScalerIndex(None, stale_after=60)
    index.add(scaler("old", 5))
    assert index.add_page(whole_list(version=9)) == ["old"]
    assert not index.add(scaler("old", 7))
    assert index.add(scaler("new", 10))
    assert [found.uid for found in index.find(("default", "Deployment", "workers"))] == ["new"]


async def test_the_index_is_not_relied_on_until_all_that_was_listed_has_been_delivered():
    index = ScalerIndex(None, stale_after=60)
    index.note_error(ApiError(500, "the first list failed"))
    index.add_page(whole_list("a", "b", version=9))
    index.add(scaler("a", 1))
    with pytest.raises(ApiError, match="the first list failed"):
        await index.check()
    index.add(scaler("b", 2))
    await index.check()


async def test_a_list_that_was_broken_off_counts_for_nothing_in_the_next():
    index = ScalerIndex(None, stale_after=60)
    index.add_page(ListPage(uids=["gone"], version=5, is_first=True, is_last=False))
    index.add(scaler("gone", 1))
    assert index.add_page(whole_list(version=9)) == ["gone"]
