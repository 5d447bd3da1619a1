"""The PD, LGD, EAD and maturity that the IRB formula takes, each after its floor."""

from dataclasses import dataclass

import numpy as np

from xlcredit.analysis.capital.pillar1.citations import Citations
from xlcredit.analysis.capital.pillar1.columns import Words
from xlcredit.analysis.capital.pillar1.cover import Cover, share_of
from xlcredit.analysis.capital.pillar1.loans import ClassifiedLoans
from xlcredit.analysis.capital.regulatory import regulatory_lgd
from xlcredit.models import irb
from xlcredit.models.regimes import DEFAULT_MATURITY
from xlcredit.portfolio.asset_classes import ASSET_CLASS_NAMES, RETAIL_CLASSES
from xlcredit.reading.dates import DAYS_A_YEAR


def floored_pd(pd: np.ndarray, classes: Words, rows: np.ndarray, cited: Citations) -> np.ndarray:
    draft = cited.draft()
    kinds = {"pd_floor.revolving": classes.are("revolving"), "pd_floor.retail": classes.are(*RETAIL_CLASSES)}
    floor = draft.choose(rows, {**kinds, "pd_floor.wholesale": ~classes.are("sovereign")}, 0)
    cited.adopt(draft, pd < floor)
    return np.where(rows, np.maximum(pd, floor), np.nan)


def weight_per_lgd(
    pd: np.ndarray, classes: Words, maturity: np.ndarray, turnover: np.ndarray, rows: np.ndarray, cited: Citations
) -> np.ndarray:
    """The risk weight at an LGD of 100%, which any other LGD scales."""
    if not cited.cite("irb.hvcre", rows & classes.are("hvcre")).any():
        classes = classes.but(classes.are("hvcre"), "corporate")
    retail = cited.cite("irb.retail", rows & classes.are(*RETAIL_CLASSES))
    cited.cite("irb.wholesale", rows & ~retail)
    cited.cite("irb.large_financial", rows & classes.are("large_financial"))
    cited.cite("irb.sme", rows & classes.are("corporate") & (turnover < cited["scope.sme"] / 1e6))
    weight = np.full(len(rows), np.nan)
    for name in ASSET_CLASS_NAMES:
        if len(these := np.flatnonzero(rows & classes.are(name))):
            correlation = irb.correlation(pd[these], name, turnover[these])
            years = np.nan if name in RETAIL_CLASSES else maturity[these]
            weight[these] = 12.5 * np.maximum(irb.capital_requirement(pd[these], 1.0, correlation, years), 0)
    return weight


def maturity_in_force(loans: ClassifiedLoans, rows: np.ndarray, foundation: np.ndarray, cited: Citations) -> np.ndarray:
    measured = cited.cite("maturity.foundation_measured", rows & foundation) | (rows & ~foundation)
    stated = loans.columns["maturity"]
    text = f"maturity is empty, so the IRB formula takes {DEFAULT_MATURITY} years"
    loans.columns.warn(measured & np.isnan(stated), "maturity_assumed", text)
    years = np.where(measured, np.nan_to_num(stated, nan=DEFAULT_MATURITY), np.nan)
    short = years < cited["maturity.floor"]
    trade = cited.cite(
        "maturity.trade_floor", short & (loans.treated["trade_finance"] | loans.commitment_type.are("trade"))
    )
    bounds = {"maturity.floor": short & ~trade, "maturity.cap": years > cited["maturity.cap"]}
    years = np.maximum(years, cited["maturity.trade_floor"] / DAYS_A_YEAR)
    return cited.choose(rows, {"maturity.foundation": ~measured, **bounds}, years)


def exposure(loans: ClassifiedLoans, cited: Citations) -> tuple[np.ndarray, np.ndarray]:
    """The EAD after its floor, and before it. Only a revolving line under A-IRB may keep the bank's own estimate."""
    (ccf, of_ccf), stated, undrawn = loans.standard_ccf, loans.columns["ead"], loans.undrawn
    revolves = ~loans.commitment_type.are("term", "trade", "performance", "substitute")
    allowed = loans.approach.are("airb") & (revolves | (undrawn == 0))
    own = allowed & ~np.isnan(stated)
    text = "ccf and ead are empty, so an A-IRB row takes the standard CCF"
    loans.columns.warn(allowed & ~own & (undrawn > 0), "empty_cells", text)
    floor = np.where(own & ~loans.classes.are("sovereign"), loans.drawn + cited["ccf.floor"] * ccf * undrawn, 0)
    bare = np.where(own, stated, loans.standard_ead)
    floored = cited.cite("ccf.floor", floor > bare * (1 + 1e-12))
    cited.cite("ccf.own", own & ~floored & (undrawn > 0))
    cited.adopt(of_ccf, ~own | floored)
    return np.maximum(bare, floor), bare


def senior_lgd(
    rows: np.ndarray, financial_or_sovereign: np.ndarray, cited: Citations, otherwise: np.ndarray
) -> np.ndarray:
    return cited.choose(rows, {"lgd.financial_or_sovereign": financial_or_sovereign, "lgd.corporate": True}, otherwise)


@dataclass(frozen=True)
class LgdRule:
    """LGD as a function of the share that collateral secures.

    F-IRB's LGD and A-IRB's floor are the same blend of an unsecured and a secured figure. So both approaches take the
    higher of that blend and the bank's own LGD, which under F-IRB is 0.
    """

    own: np.ndarray
    unsecured: np.ndarray
    secured: np.ndarray
    # Where collateral counts at all.
    blends: np.ndarray
    _of_unsecured: Citations
    _of_secured: Citations

    @classmethod
    def of(cls, cover: Cover) -> "LgdRule":
        loans, kind = cover.loans, cover.collateral_type
        foundation, advanced, classes = loans.approach.are("firb"), loans.approach.are("airb"), loans.classes
        own = np.zeros(len(loans))
        if advanced.any():
            own, warnings = regulatory_lgd(loans.portfolio, advanced)
            loans.columns.warnings += warnings
            loans.columns.refuse(advanced & np.isnan(own), "lgd is empty, and A-IRB needs it")
        of_unsecured, of_secured = (Citations(loans.rulebook, len(loans)) for _ in range(2))
        floors = {
            "lgd_floor.corporate": loans.corporate,
            "lgd_floor.mortgage": classes.are("mortgage"),
            "lgd_floor.revolving": classes.are("revolving", "transactor"),
            "lgd_floor.other_retail": classes.are("other_retail"),
        }
        unsecured = of_unsecured.choose(advanced, dict(floors), 0)
        unsecured = of_unsecured.choose(foundation, {"lgd.subordinated": loans.subordinated}, unsecured)
        unsecured = senior_lgd(
            foundation & ~loans.subordinated, ~loans.corporate | loans.financial, of_unsecured, unsecured
        )
        floored = advanced & (loans.corporate | classes.are("other_retail"))
        kinds = {"financial": cover.financial} | {
            word: kind.are(word) for word in ("receivables", "real_estate", "physical")
        }
        secured = of_secured.choose(
            foundation, {f"lgd.secured.{word}": rows for word, rows in kinds.items()}, unsecured
        )
        secured = of_secured.choose(
            floored, {f"lgd_floor.secured.{word}": rows for word, rows in kinds.items()}, secured
        )
        relief = of_unsecured.choose(advanced, {"lgd_floor.specialised": loans.specialised}, 1)
        of_secured.cite("lgd_floor.specialised", relief < 1)
        return cls(
            np.where(advanced, own, 0),
            unsecured * relief,
            secured * relief,
            foundation | floored,
            of_unsecured,
            of_secured,
        )

    def blend(self, share: np.ndarray) -> np.ndarray:
        return (1 - share) * self.unsecured + share * self.secured

    def lgd(self, share: np.ndarray) -> np.ndarray:
        return np.maximum(self.own, self.blend(share))

    def share_to_reach(self, lgd: np.ndarray) -> np.ndarray:
        """The secured share at which the blend falls to this LGD or to the bank's own, or 1 if it never does."""
        return share_of(self.unsecured - np.maximum(self.own, lgd), self.unsecured - self.secured)

    def cite(self, share: np.ndarray, rows: np.ndarray, cited: Citations) -> None:
        cited.adopt(self._of_unsecured, rows & ((share < 1) | ~self.blends))
        cited.adopt(self._of_secured, rows & (share > 0))
