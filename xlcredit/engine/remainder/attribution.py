"""Each remainder row's part in the tail and in the mean, from its conditional cumulants, with no default noise.

Given the remainder's loss R, a row's expected loss is its conditional mean, plus its share of the variance times R's
deviation, plus a smaller term in the third cumulant. The scenarios' weights are spread over the tables' nodes, by the
same interpolation that reads them, and each row is then valued at the nodes.
"""

from typing import NamedTuple

import numpy as np

from xlcredit.engine.remainder import tabulate as channel
from xlcredit.engine.remainder.cumulants import Cumulants, Remainder
from xlcredit.engine.remainder.lookup import Positions, spread
from xlcredit.engine.remainder.steps import Staircase, Steps, climb, new_staircase
from xlcredit.engine.remainder.tabulate import Links, RemainderBook, distance_node, term_weights
from xlcredit.numerics.jit import inline, kernel
from xlcredit.numerics.lanes import LANES, dot, load, plus, store, zeros

# A scenario weighs each row's mean, variance and third cumulant in the tail, and its mean in the expected loss.
ON_MEAN, ON_VARIANCE, ON_THIRD, ON_EL = range(4)
_WEIGHT_OF_CHANNEL = np.zeros(4, np.int64)
_WEIGHT_OF_CHANNEL[[channel.LINKED_VARIANCE, channel.SEVERITY_VARIANCE]] = ON_VARIANCE
_WEIGHT_OF_CHANNEL[channel.LINKED_THIRD] = ON_THIRD
# Each replicate's own weights, which give the standard errors: on the mean and the variance in the tail, and on the
# mean in the expected loss. They leave the model's shifts out, and carry its mean effect on LGD instead.
_REPLICATED = 3


class NodeWeights(NamedTuple):
    # Shaped as the remainder's tables, with the kinds of weight for channels. `replicated` has one for each replicate.
    pooled: np.ndarray
    replicated: np.ndarray


def new_node_weights(remainder: Remainder, replicates: int) -> NodeWeights:
    shifts = (1, 1) if remainder.linked is None else remainder.linked.shape[3:5]
    shape = remainder.plain.shape[1:4]
    return NodeWeights(np.zeros((*shape, *shifts, LANES)), np.zeros((replicates, *shape, 1, 1, LANES)))


def add_scenarios(
    nodes: NodeWeights,
    at: Positions,
    cumulants: Cumulants,
    loss: np.ndarray,
    fixed_mean: np.ndarray,
    weights: tuple[np.ndarray, np.ndarray],
    replicate: np.ndarray,
) -> None:
    """`weights` are in the tail and in the mean. `fixed_mean` is the defaults' conditional mean loss at a fixed LGD."""
    in_tail, in_mean = weights
    uplift = np.divide(
        cumulants.default_mean, fixed_mean, out=np.ones(len(loss)), where=fixed_mean > 1e-9 * fixed_mean.max()
    )
    mean_uplift = in_mean @ cumulants.default_mean / (in_mean @ fixed_mean or 1)
    variance = cumulants.event_variance + cumulants.severity_variance
    # Where the remainder is all but certain, its deviation says nothing.
    variance = np.where(variance > 1e-12 * variance.max(initial=0), variance, np.inf)
    deviation = loss - cumulants.default_mean - cumulants.migration_mean
    on_third = (deviation**2 / variance - 1 - deviation / variance * cumulants.third / variance) / (2 * variance)
    on_third *= np.abs(cumulants.third) < variance * np.sqrt(variance)
    on_variance = deviation / variance - on_third * cumulants.third / variance
    pooled = np.column_stack([in_tail, in_tail * on_variance, in_tail * on_third, in_mean])
    replicated = np.column_stack(
        [in_tail * uplift, in_tail * on_variance * uplift**2, in_mean * (uplift - mean_uplift), in_mean]
    )
    spread(nodes.pooled[None], at, np.zeros_like(replicate), pooled)
    spread(nodes.replicated, at, replicate, replicated)


class MemberShares(NamedTuple):
    """For each member of a piece."""

    # Its weighted loss in the tail; its defaults' weighted loss in all scenarios; and the same at a fixed LGD.
    sums: np.ndarray
    # A row for each replicate: how far it would take the first of those, and the second less the model's mean effect.
    tail_deviations: np.ndarray
    el_deviations: np.ndarray


def attribute_piece(shared: tuple[RemainderBook, np.ndarray, NodeWeights], names: range) -> MemberShares:
    """`shared` has the book, the cells that have tables, and the weights."""
    book, cells, nodes = shared
    steps, links = book.piece(names)
    span = slice(*np.searchsorted(cells, [steps.cell[0], steps.cell[-1] + 1]))
    steps = steps._replace(cell=np.searchsorted(cells[span], steps.cell))
    # By cell, scale, kind of weight and factor; then by the pairs of shift nodes, in the severity tables' order.
    pooled = nodes.pooled[span].transpose(0, 1, 5, 2, 4, 3)
    pooled = np.ascontiguousarray(pooled.reshape(*pooled.shape[:4], -1))
    # By cell, scale, factor, kind of weight and replicate.
    replicated = np.ascontiguousarray(np.moveaxis(nodes.replicated[:, span, :, :, 0, 0, :_REPLICATED], 0, -1))
    replicated = (replicated - replicated.mean(axis=-1, keepdims=True)) * replicated.shape[-1]
    size, factors = len(steps.ead), book.factors.size
    out = MemberShares(np.zeros((3, size)), *np.zeros((2, size, replicated.shape[-1])))
    kinds, distances, terms, _ = links.values.shape
    worth = np.zeros((kinds, distances, terms + links.coefficients.shape[1], factors))
    room = new_staircase(steps, factors), np.zeros((terms, factors)), worth, np.full(kinds, -1)
    _attribute(
        steps, links, book.factors.values, book.scale_values, pooled, pooled.sum(axis=-1), replicated, *room, out
    )
    return MemberShares(out.sums, *(np.ascontiguousarray(each.T, np.float32) for each in out[1:]))


@inline
def _add_deviations(weight: float, values: np.ndarray, by_node: np.ndarray, kind: int, deviations: np.ndarray) -> None:
    replicates = len(deviations)
    for first in range(0, replicates, LANES):
        total = zeros()
        for node in range(len(values)):
            total = plus(total, values[node], load(by_node, (node * _REPLICATED + kind) * replicates + first))
        store(deviations, first, plus(load(deviations, first), weight, total))


@inline
def _value_terms(links: Links, kind: int, pooled: np.ndarray, worth: np.ndarray) -> None:
    """What a unit of each term adds at each node: first to the tail loss, and then, for the mean's terms, to EL."""
    terms = links.values.shape[2]
    for distance in range(len(worth)):
        for term in range(worth.shape[1]):
            values = links.values[kind, distance, term % terms]
            weights = pooled[ON_EL if term >= terms else _WEIGHT_OF_CHANNEL[links.channel_of_term[term]]]
            for node in range(worth.shape[2]):
                total = 0.0
                for pair in range(len(values)):
                    total += values[pair] * weights[node, pair]
                worth[distance, term, node] = total


@kernel
def _attribute(
    steps: Steps,
    links: Links,
    factors: np.ndarray,
    scales: np.ndarray,
    pooled: np.ndarray,
    plain: np.ndarray,
    replicated: np.ndarray,
    room: Staircase,
    weights: np.ndarray,
    worth: np.ndarray,
    valued_for: np.ndarray,
    out: MemberShares,
) -> None:
    terms = len(weights)
    for scale in range(len(scales)):
        for name in range(len(steps.cell)):
            cell, earlier, mean_count, spread_count = (
                steps.cell[name],
                0.0,
                steps.mean_count[name],
                steps.spread_count[name],
            )
            on, by_replicate = plain[cell, scale], replicated[cell, scale]
            climb(steps, name, scales[scale], factors, room)
            for place in range(steps.first[name + 1] - steps.first[name]):
                step = steps.first[name] + place
                member, fixed, is_default = steps.member[step], steps.amount[step], steps.is_default[step]
                rate, amount, second, third = (
                    room.rate[place],
                    room.amount[place],
                    room.second[place],
                    room.third[place],
                )
                _add_deviations(fixed * mean_count, rate, by_replicate, 0, out.tail_deviations[member])
                _add_deviations(fixed * spread_count, second, by_replicate, 1, out.tail_deviations[member])
                if is_default:
                    _add_deviations(fixed * mean_count, rate, by_replicate, 2, out.el_deviations[member])
                    out.sums[2, member] += fixed * mean_count * dot(rate, on[ON_EL])
                if not (is_default and terms):
                    tail = el = 0.0
                    for node in range(len(factors)):
                        spread = second[node] * on[ON_VARIANCE, node] + third[node] * on[ON_THIRD, node]
                        tail += amount[node] * (mean_count * rate[node] * on[ON_MEAN, node] + spread_count * spread)
                        el += amount[node] * mean_count * rate[node] * on[ON_EL, node]
                    out.sums[0, member] += tail
                    out.sums[1, member] += el * is_default
                    continue

                kind = steps.kind[member]
                if valued_for[kind] != scale * len(plain) + cell:
                    valued_for[kind] = scale * len(plain) + cell
                    _value_terms(links, kind, pooled[cell, scale], worth[kind])
                earlier = term_weights(steps, links, name, place, earlier, room, weights, False)
                own_worth = worth[kind]
                if len(own_worth) == 1:
                    for term in range(own_worth.shape[1]):
                        out.sums[int(term >= terms), member] += dot(weights[term % terms], own_worth[0, term])
                    continue
                for node in range(len(factors)):
                    distance = steps.threshold[step] * scales[scale] - steps.loading[name] * factors[node]
                    below, share = distance_node(links, distance)
                    tail = el = 0.0
                    for term in range(own_worth.shape[1]):
                        value = (1 - share) * own_worth[below, term, node] + share * own_worth[below + 1, term, node]
                        if term < terms:
                            tail += weights[term, node] * value
                        else:
                            el += weights[term - terms, node] * value
                    out.sums[0, member] += tail
                    out.sums[1, member] += el
