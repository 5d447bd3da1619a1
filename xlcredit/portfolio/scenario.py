"""What-if shocks, and the scenarios of stress tests and of IFRS 9."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlcredit import cache
from xlcredit.errors import NUM, InputError, did_you_mean, quoted
from xlcredit.numerics import beta
from xlcredit.parameters import Number, as_typed
from xlcredit.portfolio.asset_classes import ASSET_CLASS_NAMES, class_codes
from xlcredit.portfolio.columns import Deferred, Values
from xlcredit.portfolio.labels import Labels, column_name, label_key, text_of
from xlcredit.portfolio.portfolio import Portfolio
from xlcredit.portfolio.ratings import grade_key
from xlcredit.portfolio.remarks import Remark, counted, money
from xlcredit.warning_codes import CodedWarning

SHOCK_SIZES = (
    Number("pd_multiplier", "What if PDs were this many times as high? Defaulted rows stay so", 1.0, low=0, high=1e6),
    Number("lgd_multiplier", "What if LGDs were this many times as high?", 1.0, low=0, high=1000),
    Number("lgd_add", "What if LGDs were this much higher? 0.1 turns 45% into 55%", 0.0, low=-1, high=1),
    Number("ead_multiplier", "What if exposures were this many times as large?", 1.0, low=0, high=1e6),
    Number(
        "downgrade", "What if ratings were this many grades of rating_scale worse?", 0, low=-100, high=100, whole=True
    ),
)
_FACTOR = Number("a scenario's factor", "")
_WEIGHT = Number("a scenario's weight", "", low=0)
_BYTES_A_ROW = 48

_Changes = dict[str, Values | Deferred]


@dataclass(frozen=True, kw_only=True)
class Shock:
    """A what-if change to a book, as if its tape had been edited: to every row, or to those that `where` selects.

    `where` maps each column to a label or to several, as in {"sector": ["Energy", "Trade"], "country": "DE"}; a row
    must match in every column. A downgrade comes before `pd_multiplier`, and `lgd_multiplier` before `lgd_add`.
    """

    pd_multiplier: float = 1.0
    lgd_multiplier: float = 1.0
    lgd_add: float = 0.0
    ead_multiplier: float = 1.0
    downgrade: int = 0
    where: Mapping[str, str | Sequence[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for size in SHOCK_SIZES:
            object.__setattr__(self, size.name, size.parse(getattr(self, size.name)))
        where = {
            column: tuple(map(text_of, wanted if isinstance(wanted, list | tuple | set) else [wanted]))
            for column, wanted in self.where.items()
        }
        object.__setattr__(self, "where", where)

    def __str__(self) -> str:
        sizes = [
            f"{s.name}={as_typed(getattr(self, s.name))}" for s in SHOCK_SIZES if getattr(self, s.name) != s.default
        ]
        selection = " and ".join(f"{column} is {' or '.join(wanted)}" for column, wanted in self.where.items())
        return (", ".join(sizes) or "no change") + (f" where {selection}" if selection else "")

    def apply(self, portfolio: Portfolio) -> Portfolio:
        """The book after the shock. Its notes say what was changed, and its warnings which rows reached a bound."""
        key = cache.digest("shocked", portfolio, self)
        return cache.remembered(key, lambda: self._applied(portfolio), lambda each: len(each) * _BYTES_A_ROW)

    def _applied(self, portfolio: Portfolio) -> Portfolio:
        rows, facilities = self._selected(portfolio), portfolio.facilities
        remarks: list[Remark] = []
        changes = self._new_pds(portfolio, rows, remarks) | self._new_lgds(portfolio, rows, remarks)
        if self.ead_multiplier != 1:
            factor = np.where(rows, self.ead_multiplier, 1)
            changes |= {"ead": facilities.ead * factor, "undrawn": facilities.undrawn * factor}
            for name in filter(facilities.has, ("drawn", "commitment")):
                changes[name] = facilities.derived(name, lambda amounts: amounts * factor)
        reach = f"{counted(np.count_nonzero(rows), 'row')} with an EAD of {money(facilities.exposure[rows].sum())}"
        return replace(
            portfolio,
            facilities=facilities.but(**changes),
            notes=(*portfolio.notes, f"What if: {self}, on {reach}."),
            warnings=(*portfolio.warnings, *portfolio.in_words(each for each in remarks if len(each.rows))),
        )

    def _selected(self, portfolio: Portfolio) -> np.ndarray:
        rows = np.ones(len(portfolio), bool)
        for column, wanted in self.where.items():
            labels, key_of = portfolio.labels(column), grade_key if portfolio.is_rating(column) else label_key
            keys, matches = np.array(list(map(key_of, labels.names)), dtype=object), np.zeros(len(labels.names), bool)
            for label in wanted:
                code = class_codes(Labels.same(label, 1))[0] if column_name(column) == "asset_class" else -1
                found = keys == key_of(ASSET_CLASS_NAMES[code] if code >= 0 else label)
                if not found.any():
                    hint = did_you_mean(label, filter(None, labels.names[:10_000]))
                    raise InputError(f"where asks for {column}={label}, but no row has that: {hint}")
                matches |= found
            rows &= matches[labels.codes]
        if not rows.any():
            raise InputError(f"no row matches all of where, in the shock {self}")
        return rows

    def _new_pds(self, portfolio: Portfolio, rows: np.ndarray, remarks: list[Remark]) -> _Changes:
        if not self.downgrade and self.pd_multiplier == 1:
            return {}
        pd = portfolio.facilities.pd
        rows, changes = rows & (pd < 1), _Changes({})
        if self.downgrade:
            pd, changes["rating"] = self._downgraded(portfolio, rows)
        multiplier = np.where(rows, self.pd_multiplier, 1)
        pd, changes["pd_multiplier"] = pd * multiplier, portfolio.facilities.pd_multiplier * multiplier
        text = "The shock takes pd to 1, which puts the loan in default"
        remarks.append(Remark(np.flatnonzero(rows & (pd >= 1)), "pd", CodedWarning("shock_at_bound", text)))
        return changes | {"pd": np.minimum(pd, 1)}

    def _downgraded(self, portfolio: Portfolio, rows: np.ndarray) -> tuple[np.ndarray, Labels]:
        """A row whose PD is not its grade's keeps its ratio to the grade's."""
        scale, facilities = portfolio.rating_scale, portfolio.facilities
        if scale is None or not facilities.has("rating"):
            raise InputError("downgrade moves ratings down a scale, so it needs a rating column and a rating_scale")
        ratings = facilities.rating
        before = scale.places_of(ratings)
        for row in np.flatnonzero(rows & (before < 0))[:1]:
            cause = f"{quoted(ratings[row])}, which is not in rating_scale" if ratings[row] else "empty"
            raise InputError(f"{facilities.rows_named(row[None])} cannot be downgraded: its rating is {cause}")
        after = scale.downgraded(self.downgrade)[before]
        old, new = np.array(scale.pds)[before], np.array(scale.pds)[after]
        with np.errstate(divide="ignore", invalid="ignore"):
            pd = np.where(old > 0, new * (facilities.pd / old), np.maximum(new, facilities.pd))
        codes = np.where(rows, len(ratings.names) + after, ratings.codes)
        return np.where(rows, pd, facilities.pd), Labels.of(codes, [*ratings.names, *scale.ratings])

    def _new_lgds(self, portfolio: Portfolio, rows: np.ndarray, remarks: list[Remark]) -> _Changes:
        if self.lgd_multiplier == 1 and not self.lgd_add:
            return {}

        def shocked(lgd: np.ndarray) -> np.ndarray:
            # Rounded, so that 0.45 + 0.1 is the 0.55 that an edited tape would hold.
            return np.where(rows, np.round(lgd * self.lgd_multiplier + self.lgd_add, 15), lgd)

        facilities = portfolio.facilities
        unbounded = shocked(facilities.lgd)
        lgd, sd = np.clip(unbounded, 0, 1), facilities.lgd_sd
        too_wide = ~beta.is_possible(lgd, sd) & ~np.isnan(sd)
        with np.errstate(divide="ignore", invalid="ignore"):
            narrowed = sd * np.sqrt(lgd * (1 - lgd) / (facilities.lgd * (1 - facilities.lgd)))
        for affected, text in (
            (np.abs(lgd - unbounded) > 0, "The shock takes lgd past 0 or 1, so it is held there"),
            (too_wide, "No beta distribution has the shocked lgd with the row's lgd_sd, so lgd_sd shrinks with it"),
        ):
            remarks.append(Remark(np.flatnonzero(affected), "lgd", CodedWarning("shock_at_bound", text)))
        changes: _Changes = {"lgd": lgd, "lgd_sd": np.where(too_wide, narrowed, sd)}
        if facilities.has("downturn_lgd"):
            changes["downturn_lgd"] = facilities.derived("downturn_lgd", lambda each: np.clip(shocked(each), 0, 1))
        return changes


@dataclass(frozen=True)
class Scenario:
    """A state of the economy, for a stress test or for IFRS 9: the factor in each of the first years, and shocks.

    A factor is in standard deviations, and a low one is a bad year. In later years it takes every value. It is that
    of the named `sectors`, or of all; the others follow through their correlations. `weight` is for weighting ECL.
    """

    name: str = ""
    factors: Sequence[float] = ()
    shocks: Sequence[Shock] = ()
    sectors: Sequence[str] | None = None
    weight: float = 1.0

    def __post_init__(self) -> None:
        sectors = [self.sectors] if isinstance(self.sectors, str) else self.sectors
        if sectors is not None and not len(sectors):
            raise InputError("a scenario's sectors are empty: name some, or leave them out for all", NUM)
        object.__setattr__(self, "sectors", None if sectors is None else tuple(map(text_of, sectors)))
        object.__setattr__(self, "factors", tuple(map(_FACTOR.parse, self.factors)))
        object.__setattr__(self, "shocks", tuple(self.shocks))
        object.__setattr__(self, "weight", _WEIGHT.parse(self.weight))

    def factor(self, year: int) -> float | None:
        """Years count from 0. None if the scenario leaves that year's factor free."""
        return self.factors[year] if year < len(self.factors) else None

    def shocked(self, portfolio: Portfolio) -> Portfolio:
        for shock in self.shocks:
            portfolio = shock.apply(portfolio)
        return portfolio
