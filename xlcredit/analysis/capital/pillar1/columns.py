"""Reads a book's columns of words for Pillar 1, and says which rows are at fault or in doubt."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlcredit.analysis.capital.pillar1.terms import TREATMENT, AgencyRating
from xlcredit.analysis.messages import RowChecks
from xlcredit.errors import InputError, first_few, quoted
from xlcredit.parameters import Choice
from xlcredit.portfolio.columns import ColumnSet
from xlcredit.portfolio.facts import Facilities, Protection
from xlcredit.portfolio.labels import Labels, label_key


@dataclass(frozen=True)
class Words:
    """A column of words from a fixed list. `codes` are places in it, and −1 is an empty cell."""

    codes: np.ndarray
    choices: Sequence[str]

    def are(self, *words: str) -> np.ndarray:
        found = np.zeros(len(self.codes), bool)
        for word in words:
            found |= self.codes == self.choices.index(word)
        return found

    @property
    def blank(self) -> np.ndarray:
        return self.codes < 0

    def but(self, rows: np.ndarray, word: str) -> "Words":
        return Words(np.where(rows, np.int8(self.choices.index(word)), self.codes), self.choices)


class TapeColumns(RowChecks):
    """Passes on the reader's warnings for the columns that are used, and gathers those of the calculation."""

    def __init__(self, facilities: Facilities, protection: Protection) -> None:
        super().__init__(facilities)
        self.protection = protection

    def __len__(self) -> int:
        return len(self.facilities)

    def _holder(self, name: str) -> ColumnSet:
        return self.protection if name in vars(Protection) else self.facilities

    def has(self, name: str) -> bool:
        return self._holder(name).has(name)

    def __getitem__(self, name: str) -> Any:
        self.warnings += self._holder(name).warnings_of(name)
        return self._holder(name).column(name)

    def amounts(self, name: str) -> np.ndarray:
        """An empty cell is 0."""
        return np.fmax(self[name], 0.0)

    def words(self, vocabulary: Choice | AgencyRating, rows: np.ndarray | None = None) -> Words:
        """An unknown word is refused, but only in these rows if some are given."""
        labels, choices = self[vocabulary.name], vocabulary.choices
        places = self._parsed(vocabulary.name, labels, lambda name: choices.index(vocabulary.convert(name)), -1, rows)
        return Words(places.astype(np.int8)[labels.codes], choices)

    def treatments(self) -> dict[str, np.ndarray]:
        """The rows that have each treatment. A cell may list several."""

        def bits(text: str) -> int:
            words = {TREATMENT.convert(each.strip()) for each in re.split("[,;+]", text) if each.strip()}
            return sum(1 << TREATMENT.choices.index(word) for word in words)

        labels = self["treatment"]
        flags = self._parsed("treatment", labels, bits, 0, None).astype(np.uint16)[labels.codes]
        return {word: flags & (1 << place) > 0 for place, word in enumerate(TREATMENT.choices)}

    def _parsed(
        self, column: str, labels: Labels, parse: Callable[[str], int], empty: int, rows: np.ndarray | None
    ) -> np.ndarray:
        used = (
            np.ones(len(labels.names)) if rows is None else np.bincount(labels.codes[rows], minlength=len(labels.names))
        )
        parsed, unknown = np.full(len(labels.names), empty), {}
        for code in np.flatnonzero(used).tolist():
            try:
                parsed[code] = parse(labels.names[code]) if labels.names[code] else empty
            except InputError as error:
                unknown[code] = str(error)
        if unknown:
            # All at once, since each try may mean recalculating a workbook.
            first, *others = unknown
            too = f". Nor can these be used: {first_few([quoted(labels.names[each]) for each in others], 8)}"
            advice = f'. If it is your word for a known one, set labels="{column}: {labels.names[first][:60]}=WORD"'
            cause = unknown[first] + too * bool(others) + advice * self.has("source_row")
            self.refuse((labels.codes == first) & (True if rows is None else rows), cause)
        return parsed

    def in_another_currency(self, name: str, rows: np.ndarray) -> np.ndarray:
        """Which of these rows have a currency in this column that is not the loan's."""
        if not self.has(name):
            return np.zeros(len(self), bool)
        theirs, ours = self[name], self["currency"]
        stated = rows & ~theirs.blank
        self.refuse(stated & ours.blank, f"currency is empty, so {name} cannot be compared with it")
        places = {label_key(each): place for place, each in enumerate(ours.names)}
        return stated & (
            np.array([places.get(label_key(each), -1) for each in theirs.names])[theirs.codes] != ours.codes
        )
