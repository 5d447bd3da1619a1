"""Risk measures of weighted scenarios, each with its batches' errors."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from xlcredit.engine.figures import Figure
from xlcredit.errors import NUM, InputError
from xlcredit.numerics.quadrature import normal_rule
from xlcredit.warning_codes import CodedWarning

# Sums of the same loans in another order differ by rounding; losses this near are one atom of the distribution.
SAME_LOSS = 1e-11
_NORMAL_NODES, _NORMAL_WEIGHTS = normal_rule(201, 5.0)
_FEW_TAIL_SCENARIOS = 10
_FEW_EFFECTIVE_SCENARIOS = 30
_NONE = Figure.exact(0)


@dataclass(frozen=True)
class Measures:
    # Exact where the model leaves it at Σ PD·LGD·EAD.
    el: Figure
    # The plain weighted mean of the scenarios.
    el_simulated: Figure
    sd: Figure
    var: Figure
    es: Figure
    # What every loss was multiplied by, to preserve EL.
    el_scaling: Figure
    # The number of scenarios at or beyond VaR.
    tail_scenarios: Figure
    # How many scenarios of equal weight the tail is worth, for the purpose of estimating a standard error.
    effective_tail_scenarios: Figure
    # The number of large names that too few scenarios saw default.
    unseen_names: Figure = _NONE
    # The part of `el` that comes from rating migration.
    migration_el: Figure = _NONE
    simulated_obligors: Figure = _NONE

    @property
    def ec(self) -> Figure:
        return self.var - self.el

    def to_array(self) -> np.ndarray:
        return np.array([getattr(self, field.name).to_array() for field in fields(self)])

    def scaled(self, scaling: Figure, el: Figure) -> "Measures":
        amounts = {name: getattr(self, name) * scaling for name in ("el_simulated", "sd", "var", "es", "migration_el")}
        return replace(self, el=el, el_scaling=scaling, **amounts)

    def tail_warnings(self) -> tuple[CodedWarning, ...]:
        """To be called before VaR, ES or EC is shown. It raises if they would mean nothing."""
        count = round(self.tail_scenarios.value)
        if count < 2:
            raise InputError("no scenario lies beyond this confidence level: raise scenarios", NUM)
        if count < _FEW_TAIL_SCENARIOS:
            text = f"Only {count} scenarios reach VaR, so its standard error is itself unsure: raise scenarios."
            return (CodedWarning("few_tail_scenarios", text),)
        if unseen := round(self.unseen_names.value):
            text = (
                f"Almost no scenario has a default of {unseen:,} of the large, safe names, so ES and its standard "
                "error may be too low: raise scenarios, or leave sampling at auto."
            )
            return (CodedWarning("unseen_names", text),)
        if (effective := self.effective_tail_scenarios.value) < _FEW_EFFECTIVE_SCENARIOS:
            text = (
                f"The tail rests on the equivalent of only {effective:.0f} scenarios, so the intervals of VaR and ES "
                "may be too narrow: raise scenarios."
            )
            return (CodedWarning("few_tail_scenarios", text),)
        return ()


def expected_loss(loss: np.ndarray, mean_loss: np.ndarray, weight: np.ndarray, exact_mean_loss: float) -> Figure:
    """The same defaults at their mean LGDs have a known EL, so only the ratio to them needs simulating."""
    simulated, control = Figure.mean_of(weight * loss), Figure.mean_of(weight * mean_loss)
    estimate = (simulated / control if control.value else Figure.exact(1)) * Figure.exact(exact_mean_loss)
    # A handful of defaults says little of the model's effect, or of its own error: each is taken to be 100% unsure.
    with_defaults = int(np.count_nonzero(mean_loss))
    if with_defaults < _FEW_TAIL_SCENARIOS:
        return Figure.unsure(estimate.value, exact_mean_loss / np.sqrt(max(with_defaults, 1)))
    return estimate


def upper_quantiles(loss: np.ndarray, weight: np.ndarray) -> Callable[[Any], np.ndarray]:
    """From a probability to the smallest loss that is exceeded no more often than that."""
    order = np.argsort(-loss)
    tail = np.cumsum(weight[order]) / len(loss)
    return lambda p: loss[order[np.minimum(np.searchsorted(tail, p * (1 + 1e-9), "right"), len(loss) - 1)]]


def exceedance_of(loss: np.ndarray, weight: np.ndarray, var: float, confidence: float) -> Figure:
    """VaR can slip off its atom at either edge. This is the probability beyond the edge that is nearer."""
    beyond = Figure.mean_of(weight * (loss > var + SAME_LOSS * abs(var)))
    reached = Figure.mean_of(weight * (loss >= var - SAME_LOSS * abs(var)))
    return beyond if 1 - confidence - beyond.value < reached.value - (1 - confidence) else reached


class VarEstimate:
    """The smallest loss that is exceeded with a probability of at most 1 − confidence.

    The batches give the error of that probability, and the quantiles that far to either side turn it into money.
    Unlike a density estimate, this also holds where the distribution has atoms.
    """

    def __init__(self, loss: np.ndarray, weight: np.ndarray, confidence: float) -> None:
        self._quantile, self._tail = upper_quantiles(loss, weight), 1 - confidence
        self.value = float(self._quantile(self._tail))
        self.exceedance = exceedance_of(loss, weight, self.value, confidence)

    def errors(self, scores: np.ndarray) -> np.ndarray:
        """What VaR would be off by, if the probability were too high by so many standard errors."""
        # An underestimated probability has too small an error too, so it is scaled to 1 − confidence (Wilson, 1927).
        spread = self.exceedance.se * np.sqrt(max(self._tail / (self.exceedance.value or 1), 1))
        return self.value - self._quantile(self._tail + spread * scores)

    def figure(self) -> Figure:
        se = np.sqrt(_NORMAL_WEIGHTS @ self.errors(_NORMAL_NODES) ** 2)
        return Figure(self.value, self.exceedance.deviations * (se / (self.exceedance.se or 1)))


def value_at_risk(loss: np.ndarray, weight: np.ndarray, confidence: float) -> Figure:
    return VarEstimate(loss, weight, confidence).figure()


def _effective_count(weights: np.ndarray) -> float:
    """Kish's effective sample size."""
    relative = weights / (weights.max() or 1)
    return float(relative.sum() ** 2 / (np.square(relative).sum() or 1))


def measure(loss: np.ndarray, weight: np.ndarray, el: Figure, confidence: float) -> Measures:
    var = value_at_risk(loss, weight, confidence)
    # Acerbi and Tasche's ES, which takes just the part of an atom at VaR that lies in the tail.
    excess = weight * np.maximum(loss - var.value, 0) / (1 - confidence)
    total = Figure.mean_of(weight)
    mean = Figure.mean_of(weight * loss) / total
    variance = Figure.mean_of(weight * (loss - mean.value) ** 2) / total
    sd = float(np.sqrt(variance.value))
    return Measures(
        el=el,
        el_simulated=mean,
        sd=Figure(sd, variance.deviations / (2 * sd)) if np.ptp(loss) else Figure.exact(0),
        var=var,
        es=Figure.exact(var.value) + Figure.mean_of(excess),
        el_scaling=Figure.exact(1),
        tail_scenarios=Figure.exact(float(np.sum(loss >= var.value))),
        effective_tail_scenarios=Figure.exact(_effective_count(weight[loss >= var.value])),
    )
