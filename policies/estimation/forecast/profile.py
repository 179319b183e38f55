"""The usual arrival rate for each half-hour of a day or a week, and how well it has foretold changes of the rate."""

import math
import string
from typing import NamedTuple

SLOT = 1800
#: A rate is stored as two digits of base 64, on a logarithmic scale with steps of 0.6%. The digits "AA" are unknown.
_DIGITS = string.ascii_uppercase + string.ascii_lowercase + string.digits + "-_"
_UNKNOWN, _LOWEST_RATE, _STEP, _TOP = "AA", 1e-5, 0.006, 64 * 64 - 1
_NEW_WEIGHT = 0.4  # of the latest day or week in a slot's rate
_NOTABLE = 1.5  # usual errors; a smaller change in the profile foretells nothing, and is not judged
#: The weight of the latest change in the trust and the error, and the trust from which a profile is used. That takes 19
#: right in a row. With no pattern about a quarter are right, which is five standard deviations short.
_TRUST_WEIGHT, _TRUSTED = 1 / 16, 0.7


class Profile(NamedTuple):
    #: Empty until a slot is known.
    rates: str = ""
    #: The share of the recent changes that it foretold better than "no change" did.
    trust: float = 0.0
    #: How far it usually misses a change, in square roots of the rate, where chance is alike for all rates.
    error: float = 0.0

    @property
    def is_trusted(self) -> bool:
        return self.trust > _TRUSTED

    def rate_in(self, slot: int) -> float | None:
        """Slots are counted on the wall clock from its epoch."""
        at = 2 * slot % (len(self.rates) or 1)
        if (digits := self.rates[at : at + 2] or _UNKNOWN) == _UNKNOWN:
            return None
        return _LOWEST_RATE * math.exp(_STEP * (64 * _DIGITS.index(digits[0]) + _DIGITS.index(digits[-1]) - 1))

    def rate_at(self, wall_time: float) -> float | None:
        """On a line between the middles of two slots."""
        slot, share = divmod(wall_time / SLOT - 0.5, 1)
        before, after = self.rate_in(int(slot)), self.rate_in(int(slot) + 1)
        return None if before is None or after is None else before + share * (after - before)


def with_slot(old: Profile, period: int, slot: int, rate: float, previous_rate: float) -> Profile:
    """After a slot with this mean rate. The profile is judged by the change that it foretold, and then learns.

    It learns the slot before, so that the slots around the present are all from the same day.
    """
    trust, error, usual, usual_before = old.trust, old.error, old.rate_in(slot), old.rate_in(slot - 1)
    if usual is not None and usual_before is not None:
        foretold, change = math.sqrt(usual) - math.sqrt(usual_before), math.sqrt(rate) - math.sqrt(previous_rate)
        missed_by = abs(change - foretold)
        error = float(f"{error + _TRUST_WEIGHT * (missed_by - error) if error else missed_by:.3g}")
        if abs(foretold) > _NOTABLE * old.error:
            trust = round(trust + _TRUST_WEIGHT * ((missed_by < abs(change)) - trust), 3)
    learnt = previous_rate if usual_before is None else usual_before + _NEW_WEIGHT * (previous_rate - usual_before)
    high, low = divmod(min(1 + round(math.log(max(learnt / _LOWEST_RATE, 1.0)) / _STEP), _TOP), 64)
    rates = old.rates or _UNKNOWN * (period // SLOT)
    at = 2 * (slot - 1) % len(rates)
    return Profile(rates=rates[:at] + _DIGITS[high] + _DIGITS[low] + rates[at + 2 :], trust=trust, error=error)


def is_well_formed(profile: Profile, period: int) -> bool:
    return len(profile.rates) in (0, 2 * period // SLOT) and set(profile.rates) <= set(_DIGITS)
