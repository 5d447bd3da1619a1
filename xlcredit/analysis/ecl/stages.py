"""Which stage each row is in, and why."""

from dataclasses import dataclass

import numpy as np

from xlcredit.parameters import Number, fraction
from xlcredit.portfolio.facts import FACTS

_DAYS = Number("", "", low=0, high=FACTS["days_past_due"].high)
STAGING_LIMITS = (
    Number("sicr_ratio", "Stage 2 if PD is at least this many times origination_pd", 2.0, low=1, high=10**6),
    fraction("sicr_increase", "Under sicr_ratio, PD must also have risen by at least this much", 0.0),
    fraction("low_risk_pd", "No rise leads to stage 2 while PD is at most this, which is low credit risk", 0.0),
    _DAYS.but(name="sicr_days", help="Stage 2 if days_past_due is more than this", default=30),
    _DAYS.but(name="default_days", help="Stage 3 if days_past_due is at least this", default=90, low=1),
)


@dataclass(frozen=True, kw_only=True)
class Staging:
    """When a loan whose stage the tape does not give leaves stage 1.

    It is in stage 2 if its PD is at least `sicr_ratio` times that at origination, has risen by `sicr_increase` and is
    above `low_risk_pd`, or if it is more than `sicr_days` past due. It is in stage 3 from `default_days` past due.
    """

    sicr_ratio: float = 2.0
    sicr_increase: float = 0.0
    low_risk_pd: float = 0.0
    sicr_days: float = 30
    default_days: float = 90

    def __post_init__(self) -> None:
        for limit in STAGING_LIMITS:
            object.__setattr__(self, limit.name, limit.parse(getattr(self, limit.name)))


def has_risen(pd: np.ndarray, origination_pd: np.ndarray, limits: Staging) -> np.ndarray:
    """Whether the rise in PD is significant, before the exemption for low credit risk."""
    # A PD of exactly the threshold counts, whichever way the product rounds.
    slack = 1 + 1e-12
    return (
        (pd > origination_pd)
        & (pd * slack >= limits.sicr_ratio * origination_pd)
        & (pd * slack >= origination_pd + limits.sicr_increase)
    )


def assign(
    pd: np.ndarray, given: np.ndarray, origination_pd: np.ndarray, days_past_due: np.ndarray, limits: Staging
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's stage and the rule that set it. NaN marks what the tape does not say; the first rule to hold wins."""
    risen = has_risen(pd, origination_pd, limits)
    rules = [
        (~np.isnan(given), given, "given"),
        (pd == 1, 3, "PD is 100%"),
        (days_past_due >= limits.default_days, 3, "days past due"),
        (days_past_due > limits.sicr_days, 2, "days past due"),
        (risen & (pd <= limits.low_risk_pd), 1, "low credit risk"),
        (risen, 2, "PD has risen"),
        (np.isnan(origination_pd), 1, "no origination PD"),
        (np.full(len(pd), True), 1, "no significant increase"),
    ]
    holds, stages, reasons = zip(*rules, strict=True)
    return np.select(holds, stages).astype(np.int64), np.array(reasons, dtype=object)[np.argmax(holds, axis=0)]
