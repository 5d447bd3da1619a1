"""A book's one-year loss distribution: what `xlcredit.simulate` returns, and what every capital analysis builds on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from xlcredit.analysis.capital import contributions
from xlcredit.analysis.messages import book_messages
from xlcredit.engine import simulate as engine
from xlcredit.engine.figures import Figure
from xlcredit.engine.measures import Measures
from xlcredit.engine.simulation import SAMPLING, SCENARIOS, HeldFactor, Simulation
from xlcredit.errors import NUM, InputError, did_you_mean, quoted
from xlcredit.models.factor_model import AppliedFactors, FactorModel
from xlcredit.models.lgd.base import LgdModel
from xlcredit.models.lgd.fixed import FixedLgd
from xlcredit.parameters import CONFIDENCE, SEED, Flag, Number
from xlcredit.portfolio.labels import label_key
from xlcredit.portfolio.portfolio import Portfolio
from xlcredit.portfolio.scenario import Scenario
from xlcredit.results import Estimate, ResultType, Table, announces
from xlcredit.warning_codes import CodedWarning

_FIRST_ROUND = 4000
# What a MacroScenario has beyond a Scenario, for provisions and projections.
_OF_MACRO_SCENARIOS = ("house_prices", "commercial_prices", "lgd_shifts", "rho")

PRESERVE_EL = Flag(
    "preserve_el", "yes scales every loss so that EL stays Σ PD·LGD·EAD, and only the effect on the tail shows", False
)
TOLERANCE = Number(
    "tolerance",
    f"Add scenarios, from {_FIRST_ROUND:,} or from scenarios, until VaR's 95% interval is within this fraction",
    None,
    low=0,
    high=1,
    open_low=True,
)
MAX_SCENARIOS = SCENARIOS.but(name="max_scenarios", help="Where a run with a tolerance gives up", default=5_000_000)


@dataclass(frozen=True)
class SamplingOptions:
    """How the scenarios are drawn. None leaves the number to the analysis."""

    seed: int
    scenarios: int | None
    method: str
    tolerance: float | None
    max_scenarios: int


@dataclass(frozen=True, eq=False)
class Losses:
    """A book's simulated one-year losses, in the book's own money. Each figure comes with its standard error.

    Nothing is simulated until a figure is asked for, and no simulation runs twice.
    """

    portfolio: Portfolio
    model: LgdModel
    factors: FactorModel
    stress: Scenario
    confidence: float
    preserve_el: bool
    sampling: SamplingOptions

    def __post_init__(self) -> None:
        # Checked here, and not in `simulate`, so that what `but` changes is checked too.
        for value, kind, wanted in (
            (self.portfolio, Portfolio, "a Portfolio"),
            (self.model, LgdModel, "an LGD model"),
            (self.factors, FactorModel, "a FactorModel"),
            (self.stress, Scenario, "a Scenario as its stress"),
            (self.sampling, SamplingOptions, "its sampling from simulate"),
        ):
            if not isinstance(value, kind):
                raise InputError(f"a simulation takes {wanted}, not {quoted(value)}")
        for setting in (CONFIDENCE, PRESERVE_EL):
            object.__setattr__(self, setting.name, setting.parse(getattr(self, setting.name)))

    @announces
    def el(self) -> Estimate:
        """Expected loss. It is exact, with a standard error of 0, where the model leaves it at Σ PD·LGD·EAD."""
        return self.annotated(self.measures.el.estimate(), uses_tail=False)

    @announces
    def sd(self) -> Estimate:
        """The standard deviation of the loss."""
        return self.annotated(self.measures.sd.estimate(), uses_tail=False)

    @announces
    def var(self, confidence: float | None = None) -> Estimate:
        """Value at risk: the smallest loss that is exceeded with a probability of at most 1 − confidence."""
        return self._tail_measure("var", confidence)

    @announces
    def es(self, confidence: float | None = None) -> Estimate:
        """Expected shortfall: the mean loss in the worst 1 − confidence of years."""
        return self._tail_measure("es", confidence)

    @announces
    def ec(self, confidence: float | None = None) -> Estimate:
        """Economic capital: VaR less expected loss."""
        return self._tail_measure("ec", confidence)

    @announces
    def contributions(
        self, by: str | Sequence[str] | None = None, top: int | None = None, rank_by: Literal["es", "ec", "ead"] = "es"
    ) -> Table:
        """Each row's share of EL, ES and EC, or that of each group under `by`. The shares add up to the totals.

        `top` keeps so many of the largest by `rank_by`, and puts the rest in one row.
        """
        return self.annotated(contributions.table(self.book, self.simulation, by, top, rank_by))

    def but(self, **changes: Any) -> Self:
        """The same simulation with another `model`, `portfolio`, `factors`, `stress` or `confidence`."""
        return replace(self, **changes)

    # The rest is for the analyses, and is not part of the public surface.

    @cached_property
    def book(self) -> Portfolio:
        """The portfolio after the stress's shocks."""
        return self.stress.shocked(self.portfolio)

    @cached_property
    def applied(self) -> AppliedFactors:
        return self.factors.apply(self.book)

    @cached_property
    def simulation(self) -> Simulation:
        sampling = self.sampling
        simulation = Simulation(
            self.applied.exposures,
            self.model,
            sampling.seed,
            sampling.scenarios or SCENARIOS.default,
            self.confidence,
            tail_share=None if sampling.method == "plain" else Simulation.tail_share,
            allows_remainder=sampling.method == "auto",
            preserve_el=self.preserve_el,
            held=self._held_factor(),
            new_rows=int(np.count_nonzero(self.book.facilities.is_new)),
        )
        if sampling.tolerance is None:
            return simulation
        first = sampling.scenarios or min(_FIRST_ROUND, sampling.max_scenarios)
        return engine.grown_to(simulation.but(scenarios=first), sampling.tolerance, sampling.max_scenarios)

    @property
    def measures(self) -> Measures:
        return engine.measures(self.simulation)

    def missed_tolerance(self) -> str | None:
        """In words, if a tolerance was set and not met."""
        tolerance = self.sampling.tolerance
        if tolerance is None or (width := engine.half_width(self.simulation)) <= tolerance:
            return None
        reached = f"is ±{100 * width:.3g}%" if np.isfinite(width) else "cannot be told yet"
        return (
            f"The tolerance of ±{100 * tolerance:.3g}% was not met: after {self.sampling.max_scenarios:,} scenarios "
            f"VaR's 95% interval {reached}. Raise tolerance or max_scenarios."
        )

    def annotated(self, result: ResultType, uses_tail: bool = True, names_model: bool = True) -> ResultType:
        """The result with all that its reader must know."""
        warnings: list[CodedWarning] = [*result.warnings, *(self.measures.tail_warnings() if uses_tail else ())]
        if missed := self.missed_tolerance():
            # One figure has no room for a warning, and would pass for as accurate as was asked.
            if isinstance(result, Estimate):
                raise InputError(missed, NUM)
            warnings.append(CodedWarning("tolerance_missed", missed))
        if unused := [name for name in _OF_MACRO_SCENARIOS if getattr(self.stress, name, None)]:
            text = f"A simulation holds the stress's first factor, but does not use its {', '.join(unused)}."
            warnings.append(CodedWarning("unused_option", text))
        notes: list[str] = [*result.notes, *(self.model.notes(self.applied.exposures) if names_model else ())]
        if self.sampling.tolerance is not None:
            notes.append(f"Scenarios run: {self.simulation.scenarios:,}.")
        book_notes, book_warnings = book_messages(self.book, self.applied)
        return result.with_messages((*notes, *book_notes), (*book_warnings, *warnings))

    def _tail_measure(self, name: str, confidence: float | None) -> Estimate:
        # Importance sampling aims at one level, so another level gets a simulation of its own.
        losses = self if confidence is None else self.but(confidence=confidence)
        figure: Figure = getattr(losses.measures, name)
        return losses.annotated(figure.estimate())

    def _held_factor(self) -> HeldFactor | None:
        factor, labels = self.stress.factor(0), self.applied.sector_labels
        codes = {label_key(label): code for code, label in enumerate(labels)}
        for sector in self.stress.sectors or ():
            if label_key(sector) not in codes:
                raise InputError(f"the tape has no sector {quoted(sector)}: {did_you_mean(sector, labels)}")
        sectors = sorted({codes[label_key(sector)] for sector in self.stress.sectors or labels})
        if countries := self.applied.exposures.countries:
            sectors = np.flatnonzero(np.isin(countries.sector_of_cell, sectors)).tolist()
        return None if factor is None else HeldFactor(factor, tuple(sectors))


def simulate(
    portfolio: Portfolio,
    model: LgdModel | None = None,
    factors: FactorModel | None = None,
    *,
    stress: Scenario | None = None,
    confidence: float = 0.999,
    preserve_el: bool = False,
    seed: int = 1,
    scenarios: int | None = None,
    sampling: Literal["auto", "loans", "plain"] = "auto",
    tolerance: float | None = None,
    max_scenarios: int | None = None,
) -> Losses:
    """A book's one-year losses under an LGD model and a factor model. Left out, both are Basel's assumptions.

    stress: a scenario whose shocks apply, and whose first factor is held.
    confidence: the level of VaR, ES and EC, unless a figure is asked for at another.
    preserve_el: scales every loss so that EL stays Σ PD·LGD·EAD, and only the model's effect on the tail shows.
    seed, scenarios: the same seed gives the same figures. There are 100,000 scenarios unless this says otherwise.
    sampling: "auto" simulates the large names, and carries the granular rest by its conditional cumulants. "loans"
        simulates every loan, as a cross-check. Both use importance sampling, while "plain" draws every year alike.
    tolerance, max_scenarios: add scenarios until VaR's 95% interval is within this fraction, up to that many.
    """
    if max_scenarios is not None and tolerance is None:
        raise InputError("max_scenarios does nothing without a tolerance: did you mean scenarios?")
    options = SamplingOptions(
        SEED.parse(seed),
        None if scenarios is None else SCENARIOS.parse(scenarios),
        SAMPLING.parse(sampling),
        TOLERANCE.parse(tolerance),
        MAX_SCENARIOS.parse(max_scenarios),
    )
    if tolerance is not None and (options.scenarios or 0) > options.max_scenarios:
        raise InputError(f"scenarios is above max_scenarios, which is {options.max_scenarios:,}", NUM)
    assumptions = model or FixedLgd(), factors or FactorModel(), stress or Scenario()
    return Losses(portfolio, *assumptions, confidence, preserve_el, options)
