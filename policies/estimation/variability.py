"""Tells noise from real changes of the arrival rate, by how much neighbouring stretches of time differ.

Arrivals are summed over blocks of time, pairs of blocks, pairs of pairs and so on. Noise fades as the stretches grow
and changes of level do not, so the differences at all the lengths (the Allan variance) give the dispersion of the
noise, and the size and duration of the levels. Lengths of time are in blocks here, unless they are called seconds.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.types import Swings

_SCALES = 8
#: The mean rate has a long memory. It shortens when a recent mean differs by more than the root of `_CHANCE` standard
#: errors, as it does under a trend.
_MEAN_MEMORY, _RECENT_MEMORY, _CHANCE = 1000.0, 80.0, 6.0
#: The differences are averaged over this many blocks, and over no fewer pairs of stretches than this.
_MEMORY, _LEAST_PAIRS = 400.0, 12.0
_REFIT_EVERY = 64
#: The swings that are assumed at first, which count as one pair at each length.
_PRIOR_SPREAD, _PRIOR_DURATION = 0.8, 14.0
#: The fleet as found tells of the mean rate, as much as this many blocks would.
_PRIOR_BLOCKS = 40.0
#: The log-likelihood by which swings must beat a steady rate.
_EVIDENCE = 4.0
_WIDEST_SPREAD = 1.9


class Scale(NamedTuple):
    """For one length: the last stretch's rate, the pairs of stretches seen, their mean squared difference as a share of
    a reference variance, and the share of that reference which Poisson noise makes up.
    """

    last_rate: float
    pairs: float
    difference: float
    poisson_share: float


class Variability(NamedTuple):
    swings: Swings
    block_seconds: float
    recent_mean: float
    dispersion: float = 1.0
    #: Whether the swings are more than chance would show.
    significant: bool = True
    #: The variance per job that comes from inferring arrivals rather than counting them.
    added_noise: float = 0.0
    blocks: int = 0
    scales: tuple[Scale, ...] = ()


def unknown_variability(rate: float, block_seconds: float) -> Variability:
    swings = Swings(max(rate, 0.01 / block_seconds), _PRIOR_SPREAD, _PRIOR_DURATION * block_seconds)
    return Variability(swings, block_seconds, swings.mean)


def with_block(known: Variability, jobs: float, seconds: float, noise: float) -> Variability:
    """After one more block, in which `jobs` arrived. `noise` is the variance per job added by inferring them."""
    (mean, spread, duration), block_seconds, recent, dispersion, significant, added_noise, blocks, old_scales = known
    blocks += 1
    rate = jobs / seconds
    weight = 1 / blocks if blocks < _RECENT_MEMORY else 1 / _RECENT_MEMORY
    block_seconds += ((seconds if seconds < 4 * block_seconds else 4 * block_seconds) - block_seconds) * weight
    added_noise += (noise - added_noise) * weight
    recent = _blend(recent, rate, seconds, block_seconds, blocks, _RECENT_MEMORY)
    mean = _blend(mean, rate, seconds, block_seconds, blocks, _MEAN_MEMORY)
    lower, window = (recent if recent < mean else mean), _RECENT_MEMORY * block_seconds
    chance = lower * (lower * spread * spread * duration / (window + duration) + dispersion / window)
    if (surprise := (recent - mean) ** 2 / (_CHANCE * chance)) > 1:
        mean += (recent - mean) * min(surprise - 1, 10.0) / _RECENT_MEMORY

    scales = list(old_scales)
    surprised = False
    for index in range(_SCALES):
        if index == len(scales):
            scales.append(Scale(rate, 0.0, 0.0, 0.0))
            break
        previous, pairs, difference, poisson_share = scales[index]
        poisson = 1 / (block_seconds * (1 << index))
        if pairs < _LEAST_PAIRS or pairs * (1 << index) < _MEMORY:
            pairs += 1
        reference = (abs(rate) + abs(previous)) / 10  # so that one spike cannot fill the average
        if reference < mean:
            reference = mean
        seen = (rate - previous) ** 2 / (2 * reference * (reference + poisson))
        surprised = surprised or seen > 0.3 * pairs * difference
        difference += (seen - difference) / pairs
        poisson_share += (poisson / (reference + poisson) - poisson_share) / pairs
        scales[index] = Scale(rate, pairs, difference, poisson_share)
        if blocks >> index & 1:
            break
        rate = (rate + previous) / 2
    if blocks >= 4 and (surprised or blocks % (_REFIT_EVERY if blocks > 256 else 8) == 0):
        dispersion, spread, duration, significant = _fit(scales, added_noise)
        duration *= block_seconds
    swings = Swings(mean, spread, duration)
    return Variability(swings, block_seconds, recent, dispersion, significant, added_noise, blocks, tuple(scales))


def _blend(mean: float, rate: float, seconds: float, block_seconds: float, blocks: int, memory: float) -> float:
    """A plain average at first and an exponential one later, which never quite reaches zero."""
    share = seconds / block_seconds / (blocks + _PRIOR_BLOCKS if blocks + _PRIOR_BLOCKS < memory else memory)
    mean += (rate - mean) * (share if share < 1 else 1.0)
    return mean if mean * block_seconds > 1e-5 else 1e-5 / block_seconds


def _visible(changes: NDArray[np.float64]) -> NDArray[np.float64]:
    """The share of the levels' variance that shows between neighbouring stretches with so many changes in each."""
    share: NDArray[np.float64] = (2 * changes - 3 + 4 * np.exp(-changes) - np.exp(-2 * changes)) / changes**2
    return share


_DURATIONS = 2.0 ** np.arange(1, 8.1, 0.5)
_LENGTHS = 2.0 ** np.arange(_SCALES)
_VISIBLE = _visible(_LENGTHS / _DURATIONS[:, None])


def _fit(scales: list[Scale], added_noise: float) -> tuple[float, float, float, bool]:
    """The likeliest dispersion, spread and duration, and whether the swings are significant.

    For each duration, the differences are regressed on what noise and what swings would give, and reweighted once.
    """
    _, pairs, difference, noise = np.array([scale for scale in scales if scale[1]]).T
    noise = np.maximum(noise, 1e-15)
    count, seen = len(pairs), float(pairs[0])
    level = _VISIBLE[:, :count] * (1 - noise)
    least = 1 + added_noise
    if seen < 64:
        prior = least * noise + _PRIOR_SPREAD**2 * _visible(_LENGTHS[:count] / _PRIOR_DURATION) * (1 - noise)
        difference = difference + (prior - difference) / (pairs + 1)
    # The model is never exact, so the plentiful short stretches must not drown the long ones.
    pairs = np.minimum(pairs, 64)
    excess = difference - least * noise
    expected = np.maximum(difference, least * noise)[None]
    for _ in range(2):
        weight = pairs / expected**2
        weighted = weight * level
        noise_noise, noise_level, level_level = weight @ noise**2, weighted @ noise, (weighted * level).sum(1) + 1e-30
        noise_excess, level_excess = weight @ (noise * excess), weighted @ excess
        determinant = 1.000001 * noise_noise * level_level - noise_level**2
        extra = np.maximum((noise_excess * level_level - level_excess * noise_level) / determinant, 0)
        variance = np.minimum(np.maximum((level_excess - extra * noise_level) / level_level, 0), _WIDEST_SPREAD**2)
        extra = np.maximum((noise_excess - variance * noise_level) / noise_noise, 0)
        expected = (least + extra[:, None]) * noise + variance[:, None] * level
    misfit = (difference / expected + np.log(expected)) @ pairs / 2
    misfit[max(0.3 * seen, _DURATIONS[0]) < _DURATIONS] = np.inf  # no level is known to outlast the watching
    best = (misfit + 0.3 * np.log(_DURATIONS / _PRIOR_DURATION) ** 2).argmin()
    spread, duration = math.sqrt(variance[best]), float(_DURATIONS[best])

    steady = max(least, float(pairs @ (difference / noise) / pairs.sum()))
    steady_misfit = pairs @ (difference / (steady * noise) + np.log(steady * noise)) / 2
    if steady_misfit - misfit[best] <= _EVIDENCE * min(1.0, seen / 256):
        return max(1.0, steady - added_noise), spread / 2, float(_DURATIONS[-1]), False
    return 1 + float(extra[best]), spread, duration, True
