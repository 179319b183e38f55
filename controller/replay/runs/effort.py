"""How long runs take, roughly, and so how much searching and repeating a replay can afford.

The estimates depend only on the input, so that a replay gives the same result on any machine.
"""

from typing import NamedTuple

from controller.keda_import.settings import SYNC_PERIOD
from controller.replay.runs.sample import PART_LENGTH, sample_of
from controller.replay.setup import Setup
from controller.simulator import Jobs

#: CPU seconds on one core of an AMD EPYC: for a job, a sync of the HPA, and a poll of the engine.
_JOB, _SYNC, _POLL = 0.7e-6, 7e-6, 100e-6
#: Workers with habits take about this many times as long for each job.
_HABITS_FACTOR = 4
#: The default search for KEDA's settings takes about this long. A search that is not cut short makes 150 runs or more.
_SEARCH_SECONDS, USUAL_SEARCH_RUNS = 3.0, 150
#: Fewer runs, or a shorter sample, would find settings that are noticeably worse.
_MIN_SEARCH_RUNS, _MIN_SAMPLE = 60, 8 * PART_LENGTH
#: Where even the shortest sample is slow, the search still tries each of its starts and a few steps from the best.
_FEWEST_SEARCH_RUNS = 8
#: A trace gets the seeds of the first row whose polls and jobs it is within, and otherwise one.
_SEEDS = ((5, 20_000, 100_000), (3, 150_000, 750_000))


class SearchLimits(NamedTuple):
    """The jobs that a search runs on, and how many settings it may try. None is no limit."""

    jobs: Jobs
    max_runs: int | None


def keda_seconds(setup: Setup, jobs: Jobs) -> float:
    return jobs.end / SYNC_PERIOD * _SYNC + len(jobs) * _JOB * (_HABITS_FACTOR if setup.cluster.has_habits else 1)


def engine_seconds(setup: Setup) -> float:
    return setup.jobs.end / setup.spec.poll_interval * _POLL + keda_seconds(setup, setup.jobs)


def quick_search(setup: Setup) -> SearchLimits:
    affordable = _SEARCH_SECONDS / _MIN_SEARCH_RUNS / keda_seconds(setup, setup.jobs)
    jobs = sample_of(setup.jobs, max(_MIN_SAMPLE, min(1.0, affordable) * setup.jobs.end))
    runs = round(_SEARCH_SECONDS / keda_seconds(setup, jobs))
    return SearchLimits(jobs=jobs, max_runs=None if runs > USUAL_SEARCH_RUNS else max(_FEWEST_SEARCH_RUNS, runs))


def default_seeds(setup: Setup) -> int:
    polls = setup.jobs.end / setup.spec.poll_interval
    return next((seeds for seeds, most_polls, jobs in _SEEDS if polls <= most_polls and len(setup.jobs) <= jobs), 1)
