"""Tells noise from real changes of the arrival rate, by how much neighbouring stretches of time differ.

Arrivals are summed over blocks of time, pairs of blocks, pairs of pairs and so on. Noise fades as the stretches grow
and changes of level do not, so the differences at all the lengths (the Allan variance) give the dispersion of the
noise, and the size and duration of the levels. Lengths of time are in blocks here, unless they are called seconds.
With a 30 s start-up a block is 10 s. The memories and priors were chosen by trial on traces.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.types import Swings

_SCALES = 8  # lengths of 1 to 128 blocks; a slower swing is simply followed, and needs no planning for
_MEAN_MEMORY, _RECENT_MEMORY = 1000.0, 80.0  # the mean spans many levels, and a recent one shows a trend or a stop
_TREND = 6.0  # squared standard errors between the two, beyond which the mean is pulled towards the recent one,
_MAX_PULL = 10.0  # at up to this many times the speed of the recent mean. So a fleet goes to zero soon after work stops
_MEMORY, _MIN_PAIRS = 400.0, 12.0  # differences are averaged over about an hour, and over enough pairs to mean anything
_LONGEST_BLOCK = 4  # usual blocks; a gap in the polls must not stretch the unit of time
_MIN_FIRST_JOBS, _MIN_JOBS = 0.01, 1e-5  # a block's mean at first and ever; it is divided by, so it stays above zero
_SPIKE_SHARE = 0.1  # differences are relative to at least this share of the two rates, so no spike fills the average
#: A fit costs as much as several polls. It needs three lengths, comes often while the history is short, then rarely,
_FIRST_FIT, _EARLY_REFIT, _LATE_REFIT, _SHORT_HISTORY = 4, 8, 64, 256
_SURPRISING = 0.3  # or at once when one difference raises its average by about this share
_PRIOR_SPREAD, _PRIOR_DURATION = 0.8, 14.0  # at first the load is taken to be bursty, which is the cheaper mistake
_PRIOR_BLOCKS = 40.0  # the fleet as found tells of the mean rate, as much as this many blocks would
_DURATION_PRIOR = 0.3  # log-likelihood for each squared log from the prior duration; settles fits that hardly differ
_MAX_PAIRS = 64  # no length counts for more, or the many short stretches would drown the long ones
#: The log-likelihood by which swings must beat a steady rate, and less in a short history. A steady load is quicker to
#: solve for, and its ladder is the one that `plan` predicts.
_EVIDENCE = 4.0
_MAX_SPREAD = 1.9  # a wider gamma distribution has nearly all its levels at zero, and the solver's few slices miss it
_MIN_NOISE, _TINY, _RIDGE = 1e-15, 1e-30, 1.000001  # keep the regression's divisors above zero


class AllanVariance(NamedTuple):
    """For the stretches of one length."""

    last_rate: float
    pairs: float = 0.0
    #: Half the mean squared difference of a pair, as a share of a reference variance.
    variance: float = 0.0
    #: The share of that reference which Poisson noise makes up.
    poisson_share: float = 0.0


class Variability(NamedTuple):
    swings: Swings
    block_seconds: float
    recent_mean: float
    dispersion: float = 1.0
    #: Whether the swings are more than chance would show.
    significant: bool = True
    #: The variance per job that comes from inferring arrivals rather than counting them.
    inference_noise: float = 0.0
    blocks: int = 0
    scales: tuple[AllanVariance, ...] = ()


def initial_variability(rate: float, block_seconds: float) -> Variability:
    mean = max(rate, _MIN_FIRST_JOBS / block_seconds)
    swings = Swings(mean=mean, spread=_PRIOR_SPREAD, duration=_PRIOR_DURATION * block_seconds)
    return Variability(swings=swings, block_seconds=block_seconds, recent_mean=mean)


def with_block(old: Variability, jobs: float, seconds: float, noise: float) -> Variability:
    """After one more block, in which `jobs` arrived. `noise` is the variance per job added by inferring them."""
    (mean, spread, duration), block_seconds, recent, dispersion, significant, inference_noise, blocks, _ = old
    blocks, rate = blocks + 1, jobs / seconds
    weight = 1 / (blocks if blocks < _RECENT_MEMORY else _RECENT_MEMORY)
    block_seconds += (min(seconds, _LONGEST_BLOCK * block_seconds) - block_seconds) * weight
    inference_noise += (noise - inference_noise) * weight
    recent = _moving_average(recent, rate, seconds, block_seconds, blocks, _RECENT_MEMORY)
    mean = _moving_average(mean, rate, seconds, block_seconds, blocks, _MEAN_MEMORY)
    lower, window = recent if recent < mean else mean, _RECENT_MEMORY * block_seconds
    squared_error = lower * (lower * spread * spread * duration / (window + duration) + dispersion / window)
    if (trend := (recent - mean) ** 2 / (_TREND * squared_error)) > 1:
        mean += (recent - mean) * min(trend - 1, _MAX_PULL) / _RECENT_MEMORY

    scales = list(old.scales)
    surprised = _add_to_scales(scales, rate, mean, block_seconds, blocks)
    if blocks >= _FIRST_FIT and (surprised or blocks % (_LATE_REFIT if blocks > _SHORT_HISTORY else _EARLY_REFIT) == 0):
        dispersion, spread, duration, significant = _fit(scales, inference_noise)
        duration *= block_seconds
    swings = tuple.__new__(Swings, (mean, spread, duration))
    return Variability(swings, block_seconds, recent, dispersion, significant, inference_noise, blocks, tuple(scales))


def _moving_average(mean: float, rate: float, seconds: float, unit: float, blocks: int, memory: float) -> float:
    """A plain average at first, and an exponential one later. `unit` is the usual length of a block."""
    share = seconds / unit / (blocks + _PRIOR_BLOCKS if blocks + _PRIOR_BLOCKS < memory else memory)
    mean += (rate - mean) * (share if share < 1 else 1.0)
    return mean if mean * unit > _MIN_JOBS else _MIN_JOBS / unit


def _add_to_scales(scales: list[AllanVariance], rate: float, mean: float, block_seconds: float, blocks: int) -> bool:
    """Updates each length whose stretch ends with this block, and tells whether any was surprised. A hot loop."""
    surprised = False
    for index in range(_SCALES):
        if index == len(scales):
            scales.append(AllanVariance(rate))
            break
        previous, pairs, variance, poisson_share = scales[index]
        poisson = 1 / (block_seconds * (1 << index))
        if pairs < _MIN_PAIRS or pairs * (1 << index) < _MEMORY:
            pairs += 1
        spike = _SPIKE_SHARE * (abs(rate) + abs(previous))
        reference = mean if mean > spike else spike
        seen = (rate - previous) ** 2 / (2 * reference * (reference + poisson))
        surprised = surprised or seen > _SURPRISING * pairs * variance
        variance += (seen - variance) / pairs
        poisson_share += (poisson / (reference + poisson) - poisson_share) / pairs
        scales[index] = tuple.__new__(AllanVariance, (rate, pairs, variance, poisson_share))
        if blocks >> index & 1:
            break
        rate = (rate + previous) / 2
    return surprised


def _visible(changes: NDArray[np.float64]) -> NDArray[np.float64]:
    """The share of the levels' variance that shows between neighbouring stretches with so many changes in each."""
    share: NDArray[np.float64] = (2 * changes - 3 + 4 * np.exp(-changes) - np.exp(-2 * changes)) / changes**2
    return share


_LENGTHS = 2.0 ** np.arange(_SCALES)
_DURATIONS = 2.0 ** np.linspace(1, _SCALES, 2 * _SCALES - 1)  # those tried: up to twice the longest length, √2 apart
_VISIBLE = _visible(_LENGTHS / _DURATIONS[:, None])
_PENALTY = _DURATION_PRIOR * np.log(_DURATIONS / _PRIOR_DURATION) ** 2


def _fit(scales: list[AllanVariance], inference_noise: float) -> tuple[float, float, float, bool]:
    """The likeliest dispersion, spread and duration, and whether the swings are significant.

    For each duration, the variances are regressed on what noise and what swings would give, and reweighted once.
    """
    rows = [(scale.pairs, scale.variance, max(scale.poisson_share, _MIN_NOISE)) for scale in scales if scale.pairs]
    pairs, observed, noise = np.array(rows).T
    count, seen, least = len(pairs), float(pairs[0]), 1 + inference_noise
    level = _VISIBLE[:, :count] * (1 - noise)
    pairs = np.minimum(pairs, _MAX_PAIRS)
    excess = observed - least * noise
    expected = np.maximum(observed, least * noise)[None]
    for _ in range(2):
        weight = pairs / expected**2
        weighted = weight * level
        noise_noise, noise_level, level_level = weight @ noise**2, weighted @ noise, (weighted * level).sum(1) + _TINY
        noise_excess, level_excess = weight @ (noise * excess), weighted @ excess
        determinant = _RIDGE * noise_noise * level_level - noise_level**2
        extra = np.maximum((noise_excess * level_level - level_excess * noise_level) / determinant, 0)
        variance = np.minimum(np.maximum((level_excess - extra * noise_level) / level_level, 0), _MAX_SPREAD**2)
        extra = np.maximum((noise_excess - variance * noise_level) / noise_noise, 0)
        expected = (least + extra[:, None]) * noise + variance[:, None] * level
    misfit = (observed / expected + np.log(expected)) @ pairs / 2
    best = (misfit + _PENALTY).argmin()

    steady = max(least, float(pairs @ (observed / noise) / pairs.sum()))
    steady_misfit = pairs @ (observed / (steady * noise) + np.log(steady * noise)) / 2
    significant = bool(steady_misfit - misfit[best] > _EVIDENCE * min(1.0, seen / _SHORT_HISTORY))
    dispersion = 1 + float(extra[best]) if significant else max(1.0, steady - inference_noise)
    return dispersion, math.sqrt(variance[best]), float(_DURATIONS[best]), significant
