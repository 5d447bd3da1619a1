"""A rating scale, and a one-year rating transition matrix with the default probabilities that its powers give."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from xlcredit.errors import NUM, InputError, did_you_mean, quoted
from xlcredit.portfolio.labels import Labels, label_key, text_of
from xlcredit.warning_codes import CodedWarning

_NOT_RATED = frozenset({"nr", "notrated", "unrated", "wr", "wd", "withdrawn", "ratingwithdrawn"})


def state_word(label: str) -> str:
    """What a state such as "N.R." or "SD/D" is recognised by. A plus or a minus still counts."""
    return re.sub(r"[\s./_]+", "", label.casefold())


def means_not_rated(label: str) -> bool:
    return state_word(label) in _NOT_RATED


def grade_key(rating: str) -> str:
    """An export may write the grade 2 as 2.0 or as 02."""
    return re.sub(r"^0*(\d+?)(?:[.,]0+)?$", r"\1", label_key(rating))


@dataclass(frozen=True)
class RatingScale:
    """Each rating and its one-year PD, in the order in which the scale lists them."""

    ratings: tuple[str, ...]
    pds: tuple[float, ...]
    warnings: tuple[CodedWarning, ...] = ()

    @classmethod
    def of(cls, pds: Mapping[str, float]) -> "RatingScale":
        seen: dict[str, float] = {}
        for rating, pd in pds.items():
            if not (isinstance(pd, int | float) and 0 <= pd <= 1):
                raise InputError(f"rating_scale gives {quoted(rating)} a PD of {quoted(pd)}, outside 0 to 1", NUM)
            if seen.setdefault(grade_key(text_of(rating)), pd) != pd:
                raise InputError(f"rating_scale has {quoted(rating)} twice, with different PDs")
        return cls(tuple(map(text_of, pds)), tuple(map(float, pds.values())))

    def places_of(self, ratings: Labels) -> np.ndarray:
        """Each row's place in the scale, or −1 if its rating is not there."""
        places = {grade_key(rating): place for place, rating in enumerate(self.ratings)}
        return np.array([places.get(grade_key(name), -1) for name in ratings.names])[ratings.codes]

    def pds_of(self, ratings: Labels) -> np.ndarray:
        """Each row's PD, or NaN if its rating is not in the scale."""
        return np.array([*self.pds, np.nan])[self.places_of(ratings)]

    def downgraded(self, notches: int) -> np.ndarray:
        """For each place, the place so many grades worse. A downgrade stops short of default, and none leaves it."""
        listed = np.arange(len(self.pds))[:: 1 if self.pds[0] <= self.pds[-1] else -1]
        ladder = np.array([place for place in sorted(listed, key=self.pds.__getitem__) if self.pds[place] < 1], int)
        moved = np.arange(len(self.pds))
        moved[ladder] = ladder[np.clip(np.arange(len(ladder)) + notches, 0, len(ladder) - 1)]
        return moved


@dataclass(frozen=True)
class TransitionMatrix:
    """`moves[i, j]` is the chance of going from state i to j in a year, and `default[i]` that of defaulting."""

    states: Mapping[str, int]
    labels: Sequence[str]
    default_label: str
    moves: np.ndarray
    default: np.ndarray
    notes: tuple[str, ...]

    def is_default(self, rating: str) -> bool:
        return grade_key(rating) == grade_key(self.default_label)

    def state(self, rating: str) -> int:
        states = {grade_key(label): state for label, state in self.states.items()}
        if grade_key(rating) not in states:
            raise InputError(f"rating {quoted(rating)} is not a row of the matrix: {did_you_mean(rating, self.labels)}")
        return states[grade_key(rating)]

    def scale(self) -> RatingScale:
        """Each rating's one-year PD."""
        pds = np.minimum([*self.default[: len(self.labels)], 1], 1)
        return RatingScale.of(dict(zip([*self.labels, self.default_label], pds.tolist(), strict=True)))

    def yearly_pds(self, years: int) -> np.ndarray:
        """By starting state and year: the chance of default in that year for those who have survived to it."""
        survivors = np.eye(len(self.default))
        pds = np.empty((len(self.default), years))
        for year in range(years):
            alive = survivors.sum(axis=1, keepdims=True)
            survivors = np.divide(survivors, alive, out=np.zeros_like(survivors), where=alive > 0)
            pds[:, year] = np.where(alive[:, 0] > 0, np.minimum(survivors @ self.default, 1), 1)
            survivors = survivors @ self.moves
        return pds

    def cumulative_pd(self, rating: str, years: float) -> float:
        """The hazard is constant within each year."""
        if self.is_default(rating):
            return 1.0
        whole = int(np.ceil(years))
        pds = self.yearly_pds(whole)[self.state(rating)]
        with np.errstate(divide="ignore"):
            return float(0 - np.expm1(np.minimum(years - np.arange(whole), 1) @ np.log1p(-pds)))
