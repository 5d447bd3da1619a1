"""What macroeconomic scenarios ask of a book beyond their factors: the history's correlation, and moves in LGD."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlcredit.analysis.ecl.collateral import PropertyCollateral, PropertyCover
from xlcredit.analysis.ecl.economy import MacroScenario
from xlcredit.analysis.ecl.losses import FactorPath
from xlcredit.errors import InputError
from xlcredit.models.factor_model import FactorModel
from xlcredit.models.lgd.base import LgdModel
from xlcredit.portfolio.portfolio import Portfolio
from xlcredit.portfolio.scenario import Scenario
from xlcredit.warning_codes import CodedWarning

# Default rates that swing this many times as far as the history's, or as little, were not what was fitted.
_OTHER_SWING = 1.5


@dataclass(frozen=True)
class MacroEffects:
    factors: FactorModel
    # None unless prices move and some row has a property.
    cover: PropertyCover | None = None
    shifts_lgd: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[CodedWarning, ...] = ()

    @classmethod
    def of(
        cls,
        scenarios: Sequence[Scenario],
        portfolio: Portfolio,
        model: LgdModel,
        factors: FactorModel,
        collateral: PropertyCollateral | None,
    ) -> "MacroEffects":
        macro = [each for each in scenarios if isinstance(each, MacroScenario)]
        notes = [note for each in macro for note in each.notes]
        warnings = [warning for each in macro for warning in each.warnings]
        factors = _with_rho(macro, portfolio, factors, notes, warnings)
        shifts_lgd = any(each.lgd_shifts for each in macro)
        if shifts_lgd and not model.is_independent:
            shifts_lgd = False
            notes.append(f"LGD follows the model {model.name}, and so not the macro model's own LGD equation.")
        elif shifts_lgd:
            notes.append("LGD follows the macro model's LGD equation.")
            warnings += [warning for each in macro for warning in each._lgd_warnings]
        cover = _cover(macro, portfolio, collateral or PropertyCollateral(), notes, warnings)
        if cover is not None and (shifts_lgd or not model.is_independent):
            notes.append("The effect of property prices is added to that link, which may hold part of it already.")
        return cls(factors, cover, shifts_lgd, tuple(dict.fromkeys(notes)), tuple(dict.fromkeys(warnings)))

    def path(self, scenario: Scenario) -> FactorPath:
        path = FactorPath(scenario.weight, tuple(scenario.factors))
        if isinstance(scenario, MacroScenario) and self.shifts_lgd:
            path = path._replace(lgd_shifts=tuple(scenario.lgd_shifts))
        if isinstance(scenario, MacroScenario) and self.cover is not None:
            path = path._replace(house=tuple(scenario.house_prices), commercial=tuple(scenario.commercial_prices))
        return path


def _with_rho(
    scenarios: Sequence[MacroScenario],
    portfolio: Portfolio,
    factors: FactorModel,
    notes: list[str],
    warnings: list[CodedWarning],
) -> FactorModel:
    """Basel's correlation is set for capital, and is often twice a history's. It would magnify the fitted swings."""
    fitted = {each.rho for each in scenarios if each.rho is not None}
    if len(fitted) > 1:
        raise InputError("the scenarios come from different macro models: make them all with one")
    if not fitted:
        return factors
    rho, facilities = fitted.pop(), portfolio.facilities
    if factors.rho is None and np.isnan(facilities.rho).any():
        factors = replace(factors, rho=rho)
        notes.append(f"rho is the macro model's {rho:.3g}, so that default rates swing as its history's do.")
    exposures = factors.apply(portfolio).exposures
    weights = exposures.exposure * exposures.pd * (exposures.pd < 1)
    own = min(float(np.average(exposures.rho, weights=weights)) if weights.any() else rho, 0.999)
    swing = math.sqrt(own / (1 - own) * (1 - rho) / rho)
    if not 1 / _OTHER_SWING < swing < _OTHER_SWING:
        text = (
            f"The book's rho averages {own:.3g} and the macro model's is {rho:.3g}, so the probits of default rates "
            f"move {swing:.2g} times as far as the history's."
        )
        warnings.append(CodedWarning("rho_differs", text))
    return factors


def _cover(
    scenarios: Sequence[MacroScenario],
    portfolio: Portfolio,
    collateral: PropertyCollateral,
    notes: list[str],
    warnings: list[CodedWarning],
) -> PropertyCover | None:
    if not any(each.house_prices or each.commercial_prices for each in scenarios):
        if collateral != PropertyCollateral():
            text = "ltv and forced_sale_discount were not used, as no scenario has property prices."
            warnings.append(CodedWarning("unused_option", text))
        return None
    cover, doubts = collateral.cover(portfolio)
    warnings += doubts
    if not (secured := cover.proceeds > 0).any():
        notes.append("No row has a property_value, so property prices move no LGD.")
        return None
    notes.append(
        f"Property prices move LGD, with a forced sale at a discount of {collateral.forced_sale_discount:.0%}."
    )
    for kind, rows in (("house", ~cover.is_commercial), ("commercial", cover.is_commercial)):
        for scenario in scenarios if (rows := rows & secured).any() else ():
            warnings += scenario._price_warnings.get(kind, ())
            if not getattr(scenario, f"{kind}_prices"):
                where = portfolio.facilities.rows_named(np.flatnonzero(rows))
                text = f"A scenario has no {kind} prices, so the value of such property stays as it is: {where}."
                warnings.append(CodedWarning("property_value_missing", text))
    return cover
