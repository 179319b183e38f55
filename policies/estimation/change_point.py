"""Follows the arrival rate by weighing a few guesses at when it last changed.

This is Bayesian change-point detection for Poisson counts. Each guess is a gamma distribution for the rate. The
longer a guess has explained the arrivals, the more precise it is, and a young one takes over when it stops doing so.
"""

from math import exp, inf, lgamma, log
from typing import NamedTuple

from policies.types import Swings

_GUESSES = 3
_LEAST_SPREAD = 0.02
#: Changes are looked for less often than they happen, since a small one is better left to averaging.
_HAZARD = 0.4
#: The chance of a change to a level unlike any so far, as a share of that of an ordinary change.
_SURPRISE = 0.02
#: The share of its evidence that a guess loses for each change looked for, since levels also drift.
_FORGET = 0.1
#: Evidence is news at this many squared standard deviations. Otherwise a level is revised this often while it lasts.
_NEWS, _REVISIONS = 3.0, 6
#: A rate has moved once it is this many standard deviations of the swings from where it was.
_MOVED = 0.5


class Guess(NamedTuple):
    """Its chance, and the jobs and seconds that make up its gamma distribution."""

    chance: float
    jobs: float
    seconds: float


class Level(NamedTuple):
    rate: float
    variance: float
    #: The oldest first.
    guesses: tuple[Guess, ...]
    #: The rate has been close to `anchor` for `age` seconds.
    anchor: float = 0.0
    age: float = 0.0


def first_level(rate: float, seconds: float) -> Level:
    """A belief in `rate` that is worth `seconds` of watching."""
    jobs = rate * seconds + 0.1
    return Level(rate, jobs / seconds**2, (Guess(1.0, jobs, seconds),))


def is_news(level: Level, jobs: float, seconds: float, elapsed: float, swings: Swings) -> bool:
    """Whether evidence is worth a revision now. What merely confirms the rate is left to add up."""
    due = level.rate * seconds
    return (jobs - due) ** 2 > _NEWS * due or elapsed * _REVISIONS > swings.duration or 8 * elapsed > level.age


def revise(level: Level, jobs: float, seconds: float, elapsed: float, swings: Swings) -> Level:
    """After `jobs` arrived in `seconds`, both discounted for noise, while `elapsed` seconds passed."""
    mean, spread, duration = swings
    if spread < _LEAST_SPREAD:
        spread = _LEAST_SPREAD
    change = min(0.9, _HAZARD * elapsed / duration)
    shape, keep, stay = 1 / spread**2, 1 - _FORGET * change, 1 - change
    priors = [
        (chance * stay, count * keep, time * keep) if count > 2 else (chance * stay, count, time)
        for chance, count, time in level.guesses
    ]
    priors.append((change, shape, shape / mean))
    due = level.rate * seconds
    if shape > 2 and (jobs - due) ** 2 > _NEWS * due:
        priors.append((change * _SURPRISE, 1.0, 1 / max(mean, jobs / seconds / 4)))
    scores, guesses = [], []
    for _, count, time in priors:
        scores.append(lgamma(count + jobs) - lgamma(count) + count * log(time) - (count + jobs) * log(time + seconds))
    best = max(scores)
    for index, (chance, count, time) in enumerate(priors):
        guesses.append((chance * exp(scores[index] - best) + 1e-30, count + jobs, time + seconds))
    while len(guesses) > _GUESSES:
        _merge_nearest(guesses)
    total = rate = square = 0.0
    for chance, count, time in guesses:
        total += chance
        rate += chance * count / time
        square += chance * count * (count + 1) / (time * time)
    rate /= total
    settled = abs(rate - level.anchor) < _MOVED * spread * mean
    return Level(
        rate,
        abs(square / total - rate * rate),
        tuple([Guess(chance / total, count, time) for chance, count, time in guesses]),
        level.anchor if settled else rate,
        level.age + elapsed if settled else 0.0,
    )


def _merge_nearest(guesses: list[tuple[float, float, float]]) -> None:
    """Joins the two neighbours that differ least for their weight, keeping their mean and variance."""
    least, index = inf, 0
    b, count, time = guesses[0]
    rate_b, var_b = count / time, count / (time * time)
    for at in range(1, len(guesses)):
        a, rate_a, var_a = b, rate_b, var_b
        b, count, time = guesses[at]
        rate_b, var_b = count / time, count / (time * time)
        loss = a * b / (a + b) * (((rate_a - rate_b) ** 2 * (var_a + var_b) + (var_a - var_b) ** 2) / (var_a * var_b))
        if loss < least or at == 1:
            least, index, pair = loss, at - 1, (a, rate_a, var_a, b, rate_b, var_b)
    a, rate_a, var_a, b, rate_b, var_b = pair
    share, rest = b / (a + b), a / (a + b)
    rate = rest * rate_a + share * rate_b
    variance = rest * var_a + share * var_b + share * rest * (rate_b - rate_a) ** 2
    if variance > 1e3 * rate * rate:
        variance = 1e3 * rate * rate
    guesses[index : index + 2] = [(a + b, rate * rate / variance, rate / variance)]
