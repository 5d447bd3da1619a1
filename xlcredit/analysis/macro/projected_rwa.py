"""RWA at the end of each year of a projection, by the bare IRB formula or under Pillar 1's rules."""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from xlcredit import runtime
from xlcredit.analysis.capital.pillar1.columns import TapeColumns
from xlcredit.analysis.capital.pillar1.figures import RwaFigures
from xlcredit.analysis.capital.pillar1.settings import Pillar1Rules
from xlcredit.analysis.capital.pillar1.terms import COLLATERAL_TYPE
from xlcredit.analysis.capital.regulatory import capital_by_row, regulatory_lgd
from xlcredit.analysis.ecl.losses import Conditions, moved_loss
from xlcredit.analysis.macro.lives import LivesInputs, RowStates
from xlcredit.models.exposures import idiosyncratic_weight
from xlcredit.portfolio.labels import Labels
from xlcredit.portfolio.portfolio import BorrowerPd, Portfolio, with_guarantors_in_default
from xlcredit.warning_codes import CodedWarning


class YearRwa(NamedTuple):
    by_row: np.ndarray
    # After the output floor, if there is one.
    total: float
    notes: tuple[str, ...] = ()
    warnings: tuple[CodedWarning, ...] = ()


@dataclass(frozen=True)
class ProjectedRwa:
    portfolio: Portfolio
    borrower_pd: BorrowerPd
    inputs: LivesInputs
    states: RowStates
    regime: str
    rules: Pillar1Rules | None
    pd_cyclicality: float

    def of(self, year: int) -> tuple[YearRwa, YearRwa]:
        """With the links and without. Regulatory LGDs are downturn ones already, so only property prices count."""
        runtime.check_time()
        conditions = self.inputs.path.year(year - 1)._replace(lgd_shift=0.0) if year else Conditions()
        pd = self._pd(year, conditions.factor)
        unlinked = self._rwa(year, pd, Conditions(), self.states.defaulted[year] * self._plain_loss)
        # Under the rules, provisions on defaulted loans count too.
        is_linked = bool(self.inputs.path.lgd_shifts) or not self.inputs.model.is_independent
        if not (conditions.moves_prices or (year and self.rules and is_linked)):
            return unlinked, unlinked
        return self._rwa(year, pd, conditions, self.states.provision[year]), unlinked

    @property
    def _plain_loss(self) -> np.ndarray:
        return self.inputs.exposures.lgd * self.inputs.exposures.exposure

    def _pd(self, year: int, factor: float | None) -> np.ndarray:
        """A rating system passes on only part of the cycle: its PDs' probits move by a share of the year's."""
        today = self._todays_pd
        if factor is None:
            return today
        aged = self.inputs.runs_off and self.inputs.terms.follows_matrix
        rho, moves = self.inputs.exposures.rho, (self.inputs.stage != 3) & (today > 0) & (today < 1)
        mean = ndtri(np.clip(self.states.pd[year], 1e-300, 1 - 1e-16))
        start = np.where(aged, mean, ndtri(np.where(moves, today, 0.5)))
        in_that_year = (mean - np.sqrt(rho) * factor) / idiosyncratic_weight(rho)
        return np.where(moves, np.minimum(ndtr(start + self.pd_cyclicality * (in_that_year - start)), 1 - 1e-9), today)

    @cached_property
    def _todays_pd(self) -> np.ndarray:
        return self.portfolio.pd_in_force(self.borrower_pd)

    def _lgd(self, lgd: np.ndarray, year: int, prices: Conditions) -> np.ndarray:
        """A downturn LGD gives way once property prices take the mean LGD above it."""
        if not prices.moves_prices:
            return lgd
        exposures, rows, plain = self.inputs.exposures, np.arange(len(lgd)), self._plain_loss
        moved = moved_loss(plain, exposures, self.inputs.cover, rows, prices, self.states.balance[year])
        return np.where(moved > plain, np.maximum(lgd, moved / np.maximum(exposures.exposure, 1e-300)), lgd)

    def _rwa(self, year: int, pd: np.ndarray, prices: Conditions, provision: np.ndarray) -> YearRwa:
        facilities, states = self.portfolio.facilities, self.states
        lgd, warnings = regulatory_lgd(self.portfolio)
        lgd = self._lgd(lgd, year, prices)
        age = year * self.inputs.runs_off
        maturity = np.maximum(facilities.maturity - age, 0)
        if self.rules is None:
            # The formula gives a loan in default no RWA.
            weight = capital_by_row(facilities, pd, lgd, maturity, self.regime).risk_weight
            rwa = weight * facilities.exposure * states.surviving[year] * states.balance[year]
            return YearRwa(rwa, float(rwa.sum()), (), warnings)
        rules, book = self._rules_in(self.rules, year), self._revalued(prices)
        if not year:
            figures = RwaFigures.of(book, rules, self.borrower_pd)
            return YearRwa(figures.rwa, figures.floored_rwa, figures.notes, figures.warnings)
        changes = {"pd": pd, "maturity": maturity} | ({"downturn_lgd": lgd} if prices.moves_prices else {})
        performing = _edited(_with_aged_protection(book, age), states.balance[year], **changes)
        figures = RwaFigures.of(performing, rules, "own")
        rwa, standardised = figures.rwa * states.surviving[year], figures.sa_rwa @ states.surviving[year]
        if (share := states.defaulted[year]).any():
            cover = np.minimum(provision / np.maximum(share * facilities.exposure, 1e-300), 1)
            changes |= {
                "pd": np.ones(len(pd)),
                "maturity": facilities.maturity,
                "elbe": cover,
                "provision": cover * facilities.ead,
            }
            in_default = RwaFigures.of(_edited(book, 1.0, **changes), rules, "own")
            rwa, standardised = rwa + in_default.rwa * share, standardised + in_default.sa_rwa @ share
        return YearRwa(rwa, figures.after_floor(float(rwa.sum()), float(standardised)))

    @staticmethod
    def _rules_in(rules: Pillar1Rules, year: int) -> Pillar1Rules:
        """Transitional rules go on being phased out."""
        if not (year and isinstance(rules.as_of, datetime.date)):
            return rules
        return replace(rules, as_of=datetime.date(rules.as_of.year + year, rules.as_of.month, 1))

    def _revalued(self, prices: Conditions) -> Portfolio:
        book, cover = self.portfolio, self.inputs.cover
        if cover is None or not prices.moves_prices:
            return book
        protection, index = book.protection, np.where(cover.is_commercial, prices.commercial, prices.house)
        pledged = TapeColumns(book.facilities, protection).words(COLLATERAL_TYPE).are("real_estate")
        scales = {"property_value": index, "collateral_value": np.where(pledged, index, 1)}
        changes: dict[str, Any] = {
            name: getattr(protection, name) * scale for name, scale in scales.items() if protection.has(name)
        }
        return replace(book, protection=protection.but(**changes))


def _with_aged_protection(book: Portfolio, years: int) -> Portfolio:
    """Collateral and guarantees that end before their loan run off with it."""
    if not (years and book.protection.has("protection_maturity")):
        return book
    left = np.maximum(book.protection.protection_maturity - years, 0)
    return replace(book, protection=book.protection.but(protection_maturity=left))


def _edited(book: Portfolio, balance: np.ndarray | float, **changes: Any) -> Portfolio:
    """With this share of each loan still owed."""
    facilities = book.facilities
    amounts = filter(facilities.has, ("ead", "undrawn", "drawn", "commitment", "provision"))
    scaled = {name: getattr(facilities, name) * balance for name in amounts}
    # Weighing every row as if it had defaulted must not put the guarantors among them in default.
    protection = with_guarantors_in_default(book).protection.but(guarantor=Labels.same("", len(book)))
    return replace(book, facilities=facilities.but(**(scaled | changes)), protection=protection)
