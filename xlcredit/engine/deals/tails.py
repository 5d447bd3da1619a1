"""The tail of the book with one deal on it, from every state of the deal's name in every scenario."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from xlcredit.engine.deals.names import Staircases
from xlcredit.numerics import gaussian
from xlcredit.numerics.jit import inline, kernel

_BINS = 512
# Looser than the engine's, since a name's loss has been taken off and put back.
_SAME_LOSS = 1e-9


class Priced(NamedTuple):
    """Losses that vary by scenario. A block's deal d has the rows first[d] up to first[d + 1], its own first."""

    first: np.ndarray
    step: np.ndarray
    losses: np.ndarray


class Tails(NamedTuple):
    """A row for each deal. Each sum is weighted by probability."""

    # At each of some rising tail probabilities, the true one in the middle: VaR, and the deal's loss in that tail.
    var: np.ndarray
    own: np.ndarray
    # For each scenario: its probability in the tail, the deal's loss there, and the book's excess over VaR.
    mass_by_year: np.ndarray
    own_by_year: np.ndarray
    excess_by_year: np.ndarray


class _Outcomes(NamedTuple):
    """A row for each number of steps taken, and a column for each scenario."""

    total: np.ndarray
    own: np.ndarray
    chance: np.ndarray


def tails_of(
    stairs: Staircases,
    deals: np.ndarray,
    priced: Priced,
    others: np.ndarray,
    years: tuple[np.ndarray, np.ndarray, np.ndarray],
    levels: np.ndarray,
) -> Tails:
    """`others` is the rest of the book's loss, for each deal. `years` has the factors, scale and probability."""
    size, most = others.shape[1], int(np.diff(stairs.first)[deals].max()) + 1
    out = Tails(*np.empty((2, len(deals), len(levels))), *np.zeros((3, len(deals), size)))
    room = np.empty((3, most, size))
    by_step, flat, near = _Outcomes(*room), _Outcomes(*room.reshape(3, -1)), np.empty(most * size, np.int64)
    _find_tails(stairs, deals, priced, others, *years, levels, by_step, flat, near, np.empty(_BINS), out)
    return out


@inline
def _fill_steps(
    stairs: Staircases, first: int, steps: int, factors: np.ndarray, scale: np.ndarray, room: _Outcomes
) -> None:
    """Row k + 1 gets step k's own amounts, and the chance of taking it."""
    for place in range(steps):
        step, rates = first + place, room.chance[place + 1]
        factor, limit, pull = factors[stairs.factor[step]], stairs.threshold[step], stairs.loading[step]
        for year in range(len(scale)):
            rates[year] = gaussian.tabulated_cdf(limit * scale[year] - pull * factor[year])
        room.total[place + 1, :] = stairs.amount[step]
        room.own[place + 1, :] = stairs.own[step]


@inline
def _sort_steps(steps: int, room: _Outcomes) -> None:
    """The members of a group have factors of their own, so which of them defaults first depends on the year."""
    total, own, chance = room
    for place in range(2, steps + 1):
        for year in range(total.shape[1]):
            at = place
            while at > 1 and chance[at, year] > chance[at - 1, year]:
                chance[at, year], chance[at - 1, year] = chance[at - 1, year], chance[at, year]
                total[at, year], total[at - 1, year] = total[at - 1, year], total[at, year]
                own[at, year], own[at - 1, year] = own[at - 1, year], own[at, year]
                at -= 1


@inline
def _climb(steps: int, others: np.ndarray, probability: np.ndarray, room: _Outcomes) -> None:
    """Turns the steps into outcomes: the loss after so many of them, and the probability of exactly that many."""
    total, own, chance = room
    for year in range(len(others)):
        total[0, year], own[0, year], chance[0, year] = others[year], 0.0, 1.0
    for place in range(steps):
        for year in range(len(others)):
            total[place + 1, year] += total[place, year]
        for year in range(len(others)):
            own[place + 1, year] += own[place, year]
        for year in range(len(others)):
            chance[place, year] = (chance[place, year] - chance[place + 1, year]) * probability[year]
    for year in range(len(others)):
        chance[steps, year] *= probability[year]


@inline
def _window(total: np.ndarray, chance: np.ndarray, levels: np.ndarray, mass: np.ndarray) -> tuple[float, float]:
    """Losses between which all the VaRs lie, so that only the outcomes there need sorting."""
    low, high = total[0], total[0]
    for value in total:
        low, high = min(low, value), max(high, value)
    width = max(high - low, 1e-6 * max(abs(high), abs(low)), 1e-300) / (_BINS - 1)
    mass[:], per_width = 0.0, 1 / width
    for entry in range(len(total)):
        mass[uint64((total[entry] - low) * per_width)] += chance[entry]
    beyond, top, bottom = 0.0, _BINS - 1, 0
    for place in range(_BINS - 1, 0, -1):
        beyond += mass[place]
        top -= beyond < levels[0]
        if beyond > levels[len(levels) - 1] * (1 + 1e-6):
            bottom = place
            break
    margin = 0.01 * width + 2 * _SAME_LOSS * max(abs(high), abs(low))
    return low + bottom * width - margin, low + (top + 1) * width + margin


@inline
def _sort_by_falling(places: np.ndarray, total: np.ndarray) -> None:
    """Shell's sort, since a kernel cannot allocate."""
    gap = len(places)
    while gap > 1:
        gap = max(gap * 5 // 11, 1) | 1
        for entry in range(gap, len(places)):
            place, at = places[entry], entry
            while at >= gap and total[places[at - gap]] < total[place]:
                places[at], at = places[at - gap], at - gap
            places[at] = place


@inline
def _cut(flat: _Outcomes, places: np.ndarray, mass: float, own_sum: float, level: float) -> tuple[float, float, float]:
    """VaR, the share of the atom there that is in the tail, and the deal's loss in the tail.

    `places` are outcomes by falling loss, and `mass` and `own_sum` are those of the outcomes above them all.
    """
    (total, own, chance), end = flat, 0
    while True:
        var, atom, own_on_atom = total[places[end]], 0.0, 0.0
        while end < len(places) and total[places[end]] >= var - _SAME_LOSS * abs(var):
            place = places[end]
            atom, own_on_atom, end = atom + chance[place], own_on_atom + chance[place] * own[place], end + 1
        if mass + atom > level * (1 + 1e-9) or end == len(places):
            share = min(max((level - mass) / max(atom, 1e-300), 0.0), 1.0)
            return var, share, own_sum + share * own_on_atom
        mass, own_sum = mass + atom, own_sum + own_on_atom


@kernel
def _find_tails(
    stairs: Staircases,
    deals: np.ndarray,
    priced: Priced,
    others: np.ndarray,
    factors: np.ndarray,
    scale: np.ndarray,
    probability: np.ndarray,
    levels: np.ndarray,
    room: _Outcomes,
    flat: _Outcomes,
    near: np.ndarray,
    bins: np.ndarray,
    out: Tails,
) -> None:
    """`flat` is `room` with its rows end to end."""
    size = len(scale)
    for deal in range(len(deals)):
        first = stairs.first[deals[deal]]
        steps = stairs.first[deals[deal] + 1] - first
        _fill_steps(stairs, first, steps, factors, scale, room)
        for row in range(priced.first[deal], priced.first[deal + 1]):
            place, is_own = priced.step[row] - first + 1, 1.0 * (row == priced.first[deal])
            for year in range(size):
                room.total[place, year] += priced.losses[row, year]
                room.own[place, year] += is_own * priced.losses[row, year]
        _sort_steps(steps, room)
        _climb(steps, others[deal], probability, room)

        count = (steps + 1) * size
        total, own, chance = flat.total[:count], flat.own[:count], flat.chance[:count]
        low, high = _window(total, chance, levels, bins)
        found, mass, own_sum = 0, 0.0, 0.0
        for entry in range(count):
            above = chance[entry] * (total[entry] > high)
            mass, own_sum, near[found] = mass + above, own_sum + above * own[entry], entry
            found += (total[entry] >= low) & (total[entry] <= high)
        _sort_by_falling(near[:found], total)
        var = atom_share = 0.0
        for level in range(len(levels)):
            at_level, share, own_in_tail = _cut(flat, near[:found], mass, own_sum, levels[level])
            out.var[deal, level], out.own[deal, level] = at_level, own_in_tail
            if level == len(levels) // 2:
                var, atom_share = at_level, share

        edge = var - _SAME_LOSS * abs(var)
        masses, owns, excesses = out.mass_by_year[deal], out.own_by_year[deal], out.excess_by_year[deal]
        for place in range(steps + 1):
            for year in range(size):
                loss = room.total[place, year]
                in_tail = room.chance[place, year] * (1.0 if loss > var else atom_share if loss >= edge else 0.0)
                masses[year] += in_tail
                owns[year] += in_tail * room.own[place, year]
                excesses[year] += in_tail * (loss - var)
