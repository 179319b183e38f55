from datetime import datetime
from itertools import islice
from zoneinfo import ZoneInfo

import pytest

from controller.engine.forecaster import Forecaster
from controller.spec.cron import times_after
from policies.estimation.forecast.clock import DAY, HOUR, clock_time, moment_of
from tests.support.manifests import spec_of


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney", "Asia/Kathmandu"])
@pytest.mark.parametrize(("hour", "minute"), [(1, 30), (2, 0), (2, 30), (3, 0), (23, 59)])
def test_a_daily_time_falls_where_cron_puts_it_on_every_day_of_a_year(zone, hour, minute):
    offset = Forecaster(spec_of(forecast={"timeZone": zone})).utc_offset
    by_cron = list(islice(times_after(f"{minute} {hour} * * *", datetime(2026, 1, 1, tzinfo=ZoneInfo(zone))), 365))
    first = clock_time(by_cron[0], DAY, offset)
    assert [moment_of(first + day * DAY, DAY, offset) for day in range(365)] == by_cron


def test_an_hourly_job_keeps_to_elapsed_time():
    assert clock_time(5000, HOUR, lambda _: 7200) == moment_of(5000, HOUR, lambda _: 7200) == 5000
