"""Integrals over standard normal variables, for the models' exact values."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri, roots_hermitenorm, roots_legendre

NodesAndWeights = tuple[np.ndarray, np.ndarray]

_SPREAD = np.array([-20, -10, -6, -3.5, -1.75, 0, 1.75, 3.5, 6, 10, 20])
_AROUND_STEP = np.array([-6, -2, 0, 2, 6])
_legendre = functools.cache(roots_legendre)


def density(x: ArrayLike) -> np.ndarray:
    return np.exp(-np.square(x) / 2) / np.sqrt(2 * np.pi)


def complement(loading: ArrayLike) -> np.ndarray:
    """√(1 − loading²), the loading of what is left."""
    return np.sqrt(np.maximum(1 - np.square(loading), 0))


def normal_rule(count: int, reach: float = 8.0) -> NodesAndWeights:
    """Evenly spaced nodes and their weights, which cope better than Gauss's with a steep integrand."""
    nodes = np.linspace(-reach, reach, count)
    return nodes, density(nodes) / density(nodes).sum()


def given_default(threshold: ArrayLike, correlation: float, order: int = 8) -> NodesAndWeights:
    """Nodes and weights, along a new last axis, for Y given that A < threshold; A and Y are standard normal."""
    limit = np.clip(threshold, -30, 30)[..., None]
    correlation = float(np.clip(correlation, -1, 1))
    hazard = np.exp(-(limit**2) / 2 - log_ndtr(limit)) / np.sqrt(2 * np.pi)
    edges = -correlation * hazard + np.sqrt(1 - correlation**2 * hazard * (hazard + limit)) * _SPREAD
    residual = max(float(complement(correlation)), 1e-9)
    if abs(correlation) > 0.5:
        # The density has a shoulder where default stops being likely, and a step if the correlation is 1.
        shoulder = np.clip((limit + residual * _AROUND_STEP) / correlation, edges[..., :1], edges[..., -1:])
        edges = np.sort(np.concatenate([edges, shoulder], axis=-1))
    points, masses = _legendre(order)
    half = np.diff(edges)[..., None] / 2
    flat = (*edges.shape[:-1], -1)
    nodes = (edges[..., :-1, None] + half * (1 + points)).reshape(flat)
    log_density = log_ndtr((limit - correlation * nodes) / residual) - nodes**2 / 2 - log_ndtr(limit)
    weights = (half * masses).reshape(flat) * np.exp(log_density)
    return nodes, weights / weights.sum(axis=-1, keepdims=True)


def loss_quantile(loss: Callable[..., np.ndarray], factors: int, confidence: float) -> float:
    """The quantile of `loss`, a function of two or three independent standard normals that broadcasts over them.

    Along the factor that moves the loss most, the points where the loss crosses a level are found on a fine grid.
    What remains is usually smooth in the others. With two factors that is checked, and the rule refined if need be.
    """
    reach = max(abs(float(ndtri(confidence))), 1.0)
    extremes = loss(*np.concatenate([np.eye(factors), -np.eye(factors)]).T * reach).reshape(2, factors)
    main = int(np.argmax(np.abs(extremes - loss(*np.zeros((factors, 1)))).max(axis=0)))

    def on_grid(nodes: np.ndarray, fine: np.ndarray) -> np.ndarray:
        others = np.stack(np.meshgrid(*[nodes] * (factors - 1))).reshape(factors - 1, -1, 1)
        return np.broadcast_to(loss(*others[:main], fine, *others[main:]), (others.shape[1], len(fine)))

    if factors == 3:
        (nodes, masses), fine = roots_hermitenorm(13), np.linspace(-8, 8, 321)
        return _grid_quantile(on_grid(nodes, fine), fine, np.outer(masses, masses).ravel(), confidence)
    fine = np.linspace(-8, 8, 801)
    for count in (49, 193, 769):
        nodes, weights = normal_rule(count, max(6.0, reach + 1.5))
        values = on_grid(nodes, fine)
        even, odd = (_grid_quantile(values[at::2], fine, weights[at::2], confidence) for at in (0, 1))
        if abs(even - odd) <= 2e-4 * abs(even):
            break
    return _grid_quantile(values, fine, weights, confidence)


def _grid_quantile(values: np.ndarray, fine: np.ndarray, weights: np.ndarray, confidence: float) -> float:
    """Each row of `values` has a weight, and holds the loss along the standard normal `fine`."""
    # Losses grow about exponentially into the tail, so this logarithm, which keeps their sign, is the straighter line.
    unit = 1e-12 * np.abs(values).max() or 1.0
    logs, below, weights = np.arcsinh(values / unit), ndtr(fine), weights / weights.sum()

    def exceedance(level: float) -> float:
        above = logs > level
        row, left = np.nonzero(above[:, :-1] != above[:, 1:])
        share = (level - logs[row, left]) / (logs[row, left + 1] - logs[row, left])
        crossing = ndtr(fine[left] + share * (fine[1] - fine[0]))
        ends = above[:, -1] * below[-1] - above[:, 0] * below[0]
        return float(weights @ ends + weights[row] @ np.where(above[row, left], crossing, -crossing))

    low, high = logs.min(), logs.max()
    for _ in range(44):
        middle = (low + high) / 2
        low, high = (middle, high) if exceedance(middle) > 1 - confidence else (low, middle)
    return float(unit * np.sinh(low))
