"""A loan book as its tape states it."""

import uuid
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from xlcredit.errors import InputError, did_you_mean, quoted
from xlcredit.parameters import Choice, squeeze
from xlcredit.portfolio.asset_classes import ASSET_CLASS_NAMES, is_retail
from xlcredit.portfolio.columns import ColumnSet
from xlcredit.portfolio.facts import ESSENTIALS, FACTS, Facilities, Obligors, Protection
from xlcredit.portfolio.frame import columns_of_frame
from xlcredit.portfolio.labels import Labels, column_name, label_key
from xlcredit.portfolio.ratings import RatingScale
from xlcredit.portfolio.remarks import Remark, counted, money
from xlcredit.warning_codes import CodedWarning

ONE_SECTOR, NO_SECTOR = "all", "(none)"

BorrowerPd = Literal["highest", "own"]
BORROWER_PD = Choice(
    "borrower_pd",
    "highest gives a borrower's non-retail rows of one asset class the highest of their PDs; own leaves every row's",
    "highest",
    choices=("highest", "own"),
)


class LeftOutRow(NamedTuple):
    id: str
    source_row: int
    # None where it cannot be read.
    ead: float | None
    reason: Literal["skipped", "excluded"]
    # LGD × EAD, of a row that is excluded for being in default.
    loss: float = 0.0
    is_new: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio:
    """A loan book. Make one with `xlcredit.read_tape` or `Portfolio.from_frame`; it never changes afterwards.

    It holds facts alone. How defaults are correlated is an assumption, and belongs to a `FactorModel`.
    """

    facilities: Facilities
    protection: Protection
    # Every column of the tape as text, to group by or select on. It has each under the `label_key` of its heading.
    _texts: ColumnSet
    headings: tuple[str, ...]
    rating_scale: RatingScale | None = None
    left_out: tuple[LeftOutRow, ...] = ()
    # How the tape was read, and what every reader of its figures must know.
    notes: tuple[str, ...] = ()
    warnings: tuple[CodedWarning, ...] = ()
    # Stands for this very object in the memory cache, where hashing every column would be slow.
    _token: str = field(default_factory=lambda: uuid.uuid4().hex, init=False)

    @classmethod
    def from_frame(
        cls, frame: Any, rating_scale: Mapping[str, float] | None = None, *, needs: Collection[str] = ESSENTIALS
    ) -> "Portfolio":
        """From a DataFrame, or a mapping of columns, with nothing guessed.

        Columns have xlcredit's own names, such as `ead`, `pd` and `lgd`; figures are numbers, and rates are fractions.
        Every row is a loan. Other columns are kept for `by=`. `rating_scale` gives the PD of rows that have none.
        A column that `needs` leaves out may have gaps, or be missing; only the analyses that use it then stop.
        """
        scale = None if rating_scale is None else RatingScale.of(rating_scale)
        return cls(*columns_of_frame(frame, scale, needs), scale)

    def __len__(self) -> int:
        return len(self.facilities)

    def __repr__(self) -> str:
        return f"<Portfolio of {counted(len(self), 'row')}, with an EAD of {money(self.facilities.exposure.sum())}>"

    @property
    def content_key(self) -> str:
        return self._token

    @cached_property
    def obligors(self) -> Obligors:
        return Obligors.of(self.facilities)

    @cached_property
    def sectors(self) -> Labels:
        """Each row's own sector, with a name for the rows that have none."""
        stated = self.facilities.sector
        return stated.filled(ONE_SECTOR if len(stated.names) == 1 else NO_SECTOR)

    def labels(self, column: str) -> Labels:
        """Any column as text, by its heading or by the name that it was read under."""
        name, facilities = "rating" if self.is_rating(column) else column_name(column), self.facilities
        if name == "asset_class":
            return Labels.of(facilities.asset_class, ASSET_CLASS_NAMES)
        if name in ("id", "borrower"):
            texts = facilities.id if name == "id" else self.obligors.name[self.obligors.of_facility]
            return Labels.exactly(texts.tolist())
        if name == "sector" and (facilities.has(name) or not self._texts.has(name)):
            return self.sectors
        sources = [(each, name) for each in (facilities, self.protection) if name in FACTS]
        for columns, key in (*sources, *((self._texts, key) for key in (name, label_key(column), squeeze(column)))):
            if columns.has(key) and (columns is self._texts or FACTS[key].kind == "label"):
                found = columns.column(key)
                assert isinstance(found, Labels)
                return found
        raise InputError(f"the tape has no column {quoted(column)}: {did_you_mean(column, self.headings)}")

    @property
    def stated_classes(self) -> Labels:
        """The asset classes as the tape words them, which may say more than the class does: "SME", for one."""
        return cast(Labels, self._texts.column("asset_class"))

    def is_rating(self, column: str) -> bool:
        """Whether this name or heading is that of the column which was read as the rating."""
        keys = (column_name(column), label_key(column), squeeze(column))
        return keys[0] == "rating" or any(self._texts.is_same(key, "rating") for key in keys)

    def pd_in_force(self, borrower_pd: BorrowerPd = "highest") -> np.ndarray:
        """Each row's PD. A non-retail borrower has one grade (CRR Article 172), but retail is rated by facility.

        Rows of another asset class keep their own PD, as the part that a sovereign guarantees must.
        """
        facilities = self.facilities
        if BORROWER_PD.parse(borrower_pd) == "own" or len(self.obligors) == len(self):
            return facilities.pd
        rating_unit = self.obligors.of_facility * len(ASSET_CLASS_NAMES) + facilities.asset_class
        _, rating_unit = np.unique(rating_unit, return_inverse=True)
        highest = np.zeros(rating_unit.max() + 1)
        np.fmax.at(highest, rating_unit, facilities.pd)
        return np.where(
            is_retail(facilities.asset_class) | np.isnan(facilities.pd), facilities.pd, highest[rating_unit]
        )

    def without_defaulted(self, borrower_pd: BorrowerPd = "highest") -> "Portfolio":
        """The performing book: without the rows whose PD is 1. They are listed in `left_out`."""
        facilities = self.facilities
        # A new loan that is left out is not made, so it takes none of its borrower's other rows with it.
        not_made = np.logical_and(facilities.is_new, facilities.pd == 1)
        made = replace(self, facilities=facilities.but(pd=np.where(not_made, 0, facilities.pd)))
        in_default = not_made | (made.pd_in_force(borrower_pd) == 1)
        if not in_default.any():
            return self
        if in_default.all():
            raise InputError("every row is in default, so defaulted=exclude leaves no loan")
        gone, kept = np.flatnonzero(in_default), np.flatnonzero(~in_default)
        columns = facilities.id, facilities.source_row, facilities.exposure, facilities.exposure * facilities.lgd
        rows = zip(*(column[gone].tolist() for column in (*columns, facilities.is_new.astype(bool))), strict=True)
        excluded = [LeftOutRow(name, row, ead, "excluded", loss, is_new) for name, row, ead, loss, is_new in rows]
        amount, warnings = money(facilities.exposure[gone].sum()), self.warnings
        if len(new := gone[facilities.is_new[gone] > 0]):
            text = "defaulted=exclude leaves out a new loan if it or its borrower is in default"
            warnings += self.in_words([Remark(new, "pd", CodedWarning("in_default", text))])
        return replace(
            some_rows(with_guarantors_in_default(made), kept),
            left_out=(*self.left_out, *excluded),
            warnings=warnings,
            notes=(*self.notes, f"Left out as in default, with an EAD of {amount}: {facilities.rows_named(gone)}."),
        )

    def with_new_loans(self, new: "Portfolio") -> "Portfolio":
        """This book and then the new loans, which share its borrowers and sectors where they have the same names."""
        warnings = [each.prefixed("In new: ") for each in new.warnings if each not in self.warnings]
        if new.facilities.has("borrower") and not self.facilities.has("borrower"):
            text = "The new loans name borrowers but the tape does not, so they share none."
            warnings.append(CodedWarning("new_borrowers_unmatched", text))
        notes = [each for each in new.notes if each not in self.notes]
        if self.facilities.has("asset_class") and not new.facilities.has("asset_class"):
            notes.append("No asset_class is given, so each row is a corporate.")
        return replace(
            self,
            facilities=self.facilities.followed_by(new.facilities.but(is_new=np.ones(len(new), bool))),
            protection=self.protection.followed_by(new.protection),
            _texts=self._texts.followed_by(new._texts),
            left_out=(*self.left_out, *(row._replace(is_new=True) for row in new.left_out)),
            notes=(*self.notes, *(f"In new: {each}" for each in notes)),
            warnings=(*self.warnings, *warnings),
        )

    def in_words(self, remarks: Iterable[Remark]) -> tuple[CodedWarning, ...]:
        return tuple(each.about(self.facilities.rows_named(each.rows)) for each in remarks)


def with_guarantors_in_default(book: Portfolio) -> Portfolio:
    """A guarantor that is in default as a borrower gets a guarantor_pd of 1, whatever the guaranteed rows state."""
    protection = book.protection
    if not protection.has("guarantor") or not (book.facilities.pd == 1).any():
        return book

    def guarantor_pd(stated: np.ndarray) -> np.ndarray:
        names = book.obligors.name[book.obligors.of_facility[book.facilities.pd == 1]]
        in_default, guarantors = set(map(label_key, names.tolist())), protection.guarantor
        failed = np.array([bool(name) and label_key(name) in in_default for name in guarantors.names])
        return np.where(failed[guarantors.codes], 1.0, stated)

    return replace(book, protection=protection.but(guarantor_pd=protection.derived("guarantor_pd", guarantor_pd)))


def some_rows(book: Portfolio, rows: np.ndarray) -> Portfolio:
    """A book of these rows, in this order, with the messages of the whole."""
    parts = book.facilities.take(rows), book.protection.take(rows), book._texts.take(rows)
    return replace(book, facilities=parts[0], protection=parts[1], _texts=parts[2])
