"""Basel's IRB capital of a book. It uses each asset class's own correlation, whatever the tape's `rho`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlcredit.analysis.grouping import as_cells, common_labels, group_rows, grouped_table, in_tape_order
from xlcredit.analysis.messages import book_messages
from xlcredit.models import irb
from xlcredit.models.factor_model import FactorModel
from xlcredit.models.regimes import REGIME
from xlcredit.portfolio.asset_classes import ASSET_CLASS_NAMES
from xlcredit.portfolio.facts import Facilities
from xlcredit.portfolio.portfolio import Portfolio
from xlcredit.portfolio.remarks import Remark
from xlcredit.results import Table, announces
from xlcredit.warning_codes import CodedWarning

CAPITAL_RATIO = 0.08
_ROWS_A_PIECE = 2**16

RegimeName = Literal["basel3", "basel2"]


def total(amounts: np.ndarray) -> float:
    """A sum that does not depend on the order of the rows, even in its last digit."""
    return float(np.sort(amounts).sum())


@dataclass(frozen=True)
class IrbFigures:
    """Basel's figures for each row of a book."""

    by_row: irb.Capital
    lgd: np.ndarray
    exposure: np.ndarray
    warnings: tuple[CodedWarning, ...]

    @classmethod
    def of(
        cls,
        portfolio: Portfolio,
        factors: FactorModel,
        regime: str,
        maturity: float | None = None,
        downturn: bool = True,
    ) -> "IrbFigures":
        """`maturity` replaces the tape's. Without `downturn`, the tape's downturn LGDs are passed over."""
        facilities, pd, regime = portfolio.facilities, factors.apply(portfolio).exposures.pd, REGIME.parse(regime)
        lgd, warnings = regulatory_lgd(portfolio) if downturn else (facilities.lgd, ())
        maturities = facilities.maturity if maturity is None else np.full(len(portfolio), maturity)
        return cls(capital_by_row(facilities, pd, lgd, maturities, regime), lgd, facilities.exposure, warnings)

    @property
    def rwa(self) -> np.ndarray:
        return self.by_row.risk_weight * self.exposure

    @property
    def el(self) -> np.ndarray:
        return self.by_row.pd * self.lgd * self.exposure

    @property
    def capital(self) -> float:
        return CAPITAL_RATIO * total(self.rwa)


def capital_by_row(
    facilities: Facilities, pd: np.ndarray, lgd: np.ndarray, maturity: np.ndarray, regime: str
) -> irb.Capital:
    """The bare formula at these inputs, with each row's asset class and turnover."""
    columns = np.empty((len(irb.Capital._fields), len(facilities)))
    for code in np.flatnonzero(np.bincount(facilities.asset_class)):
        of_class = np.flatnonzero(facilities.asset_class == code)
        for rows in np.array_split(of_class, len(of_class) // _ROWS_A_PIECE + 1):
            columns[:, rows] = irb.regulatory_capital(
                pd[rows], lgd[rows], ASSET_CLASS_NAMES[code], maturity[rows], facilities.turnover[rows], regime
            )
    return irb.Capital(*columns)


def regulatory_lgd(portfolio: Portfolio, used: np.ndarray | bool = True) -> tuple[np.ndarray, tuple[CodedWarning, ...]]:
    """The LGD that Basel's figures take, and warnings on the rows where it is `used`."""
    facilities = portfolio.facilities
    downturn, warnings = facilities.downturn_lgd, facilities.warnings_of("downturn_lgd")
    if not facilities.has("downturn_lgd"):
        return facilities.lgd, warnings
    doubts = (
        (np.isnan(downturn), CodedWarning("empty_cells", "downturn_lgd is empty, so Basel's figures use lgd")),
        (
            downturn < facilities.lgd,
            CodedWarning("downturn_lgd_below_lgd", "downturn_lgd is below lgd, and Basel's figures use it as it is"),
        ),
    )
    remarks = [
        Remark(np.flatnonzero(rows & used), "downturn_lgd", text) for rows, text in doubts if (rows & used).any()
    ]
    return np.where(np.isnan(downturn), facilities.lgd, downturn), (*warnings, *portfolio.in_words(remarks))


@announces
def irb_capital(
    portfolio: Portfolio,
    factors: FactorModel | None = None,
    *,
    regime: RegimeName = "basel3",
    by: str | Sequence[str] | None = None,
) -> Table:
    """Basel's correlation, capital requirement, risk weight, RWA and EL of each row, and the inputs that gave them.

    Of `factors`, only `borrower_pd` matters here. Under `by`, amounts are sums and the rest are means weighted by EAD.
    """
    factors = (factors or FactorModel()).sectors_alone()
    figures, classes = IrbFigures.of(portfolio, factors, regime), portfolio.facilities.asset_class
    rates = {"r": figures.by_row.correlation, "k": figures.by_row.k, "rw": figures.by_row.risk_weight}
    amounts = {"rwa": figures.rwa, "el": figures.el, "ead": figures.exposure}
    inputs = {"pd": figures.by_row.pd, "lgd": figures.lgd, "maturity": figures.by_row.maturity}
    if by is None:
        columns = {name: as_cells(values) for name, values in (rates | amounts | inputs).items()}
        columns["asset_class"] = np.array(ASSET_CLASS_NAMES, dtype=object)[classes].tolist()
        table = Table(("id", *columns), in_tape_order(portfolio, list(columns.values())))
    else:
        groups = group_rows(portfolio, by)
        columns = {
            name: as_cells(groups.total(values) if name in amounts else groups.mean(values, figures.exposure))
            for name, values in (rates | amounts | inputs).items()
        } | {"asset_class": common_labels(groups, classes, ASSET_CLASS_NAMES)}
        table = grouped_table(groups.headings, groups.labels, columns)
    notes, warnings = book_messages(portfolio, factors.apply(portfolio))
    return table.with_messages(notes, (*warnings, *figures.warnings))
