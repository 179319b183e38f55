"""The contract of every source, for the one that has no address of its own. tests/cluster has a real API server."""

import asyncio
import logging

import pytest

from controller.sources import Cause
from controller.spec import InputError
from tests.controller.sources.rigs.rig import Rig, follow_a_job
from tests.support.adapter import Adapter, metric_reader, value_list
from tests.support.manifests import spec_of
from tests.support.parts import free_port, wait_until
from tests.support.readers import read_once, reason
from tests.support.sockets import Scripted, http


async def read_at(port, **more):
    async with metric_reader(port) as read_metric:
        return await read_once({"externalMetric": {"waiting": {"name": "jobs"}, **more}}, read_metric=read_metric)


async def test_a_job_is_waiting_then_in_flight_then_completed():
    counts = dict.fromkeys(("waiting", "inFlight", "arrivedTotal", "completedTotal"), 0)

    def change(**steps):
        counts.update({key: counts[key] + step for key, step in steps.items()})

    rig = Rig(
        {"externalMetric": {key: {"name": key} for key in counts}},
        lambda: change(waiting=1, arrivedTotal=1),
        lambda: change(waiting=-1, inFlight=1),
        lambda _: change(inFlight=-1, completedTotal=1),
    )
    with Adapter({key: lambda key=key: [counts[key]] for key in counts}) as adapter:
        async with metric_reader(adapter.port) as read_metric:
            await follow_a_job(rig, read_metric=read_metric)


async def test_a_name_and_a_selector_stay_text_and_the_series_are_added_up():
    name, selector = "pubsub.googleapis.com|subscription|num_undelivered_messages", "id in (a,b),x!=1&watch=true"
    with Adapter({name: lambda: ["1500m", "2k", "1e1"]}) as adapter:
        assert (await read_at(adapter.port, waiting={"name": name, "selector": selector})).waiting == 2011.5
    assert adapter.asked == {("shop", name, selector)}


@pytest.mark.parametrize(
    ("quantity", "value"),
    [("7", 7), ("3000000000n", 3), ("2500000u", 2.5), ("1.5Ki", 1536), ("2Mi", 2_097_152), ("3M", 3e6), ("12E2", 1200)],
)
async def test_a_quantity_has_the_suffixes_of_kubernetes(quantity, value):
    with Scripted(http(value_list(quantity))) as server:
        assert (await read_at(server.port)).waiting == value


@pytest.mark.parametrize("name", ["..", "../../other/jobs", "a?watch=1", "a%2Fb", "a\nb"])
def test_a_name_cannot_leave_the_scalers_namespace(name):
    with pytest.raises(InputError, match="name: should match"):
        spec_of(queues=[{"externalMetric": {"waiting": {"name": name}}}])


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (http(value_list()), Cause.EMPTY),
        (http(value_list(5, -1)), Cause.NEGATIVE),
        (http(value_list(5, time=1e9)), Cause.STALE),
        (http(value_list("CONFIDENTIAL")), Cause.BAD_REPLY),
        (http(value_list(5) | {"metadata": {"continue": "more"}}), Cause.BAD_REPLY),
        (http({"kind": "CONFIDENTIAL", "items": []}), Cause.BAD_REPLY),
        (http("[" * 100_000), Cause.BAD_REPLY),
        (http({"message": "CONFIDENTIAL"}, 403), Cause.UNAUTHORIZED),
        (http({"message": "CONFIDENTIAL"}, 404), Cause.NOT_FOUND),
        (http({"message": "CONFIDENTIAL"}, 503), Cause.SERVER_ERROR),
        (http("", 302, Location="/CONFIDENTIAL"), Cause.REDIRECTED),
        (http(bytes(5 * 2**20)), Cause.REPLY_TOO_LARGE),
        (b"CONFIDENTIAL\r\n\r\n", Cause.UNREACHABLE),
    ],
    ids=range(13),
)
async def test_a_bad_reply_fails_the_reading_with_its_cause_and_is_not_quoted(reply, cause, caplog):
    caplog.set_level(logging.DEBUG)
    with Scripted(reply) as server:
        reading = await read_at(server.port)
    assert (reading.waiting, reason(reading)) == (None, cause)
    assert "CONFIDENTIAL" not in reading.failure.message + caplog.text


async def test_no_series_is_zero_only_on_request():
    with Scripted(http(value_list())) as server:
        assert (await read_at(server.port, emptyIsZero=True)).waiting == 0


async def test_an_api_server_that_is_down_or_silent_reads_as_unknown():
    assert reason(await read_at(free_port())) == Cause.UNREACHABLE
    with Scripted() as server:
        assert reason(await read_at(server.port, timeout="200ms")) == Cause.TIMEOUT
        await asyncio.to_thread(wait_until, lambda: not server.open, "the connection to close")
