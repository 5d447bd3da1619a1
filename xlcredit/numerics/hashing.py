"""Ordering rows by their content: hashes of numeric columns, and the runs of equal rows that sorting leaves."""

from collections.abc import Iterable

import numpy as np


def scrambled(values: np.ndarray) -> np.ndarray:
    """SplitMix64's finaliser, on unsigned 64-bit integers."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))


def row_hashes(columns: Iterable[np.ndarray], size: int) -> np.ndarray:
    hashes = np.full(size, 0x9E3779B97F4A7C15, np.uint64)
    for column in columns:
        hashes += np.ascontiguousarray(column, float).view(np.uint64)
        hashes ^= hashes >> np.uint64(31)
        hashes *= np.uint64(0xBF58476D1CE4E5B9)
    return scrambled(hashes)


def run_starts(*columns: np.ndarray) -> np.ndarray:
    """Where each run of equal rows starts, and then the number of rows."""
    starts = np.ones(len(columns[0]) + 1, bool)
    starts[1:-1] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return np.flatnonzero(starts)


def places_in_runs(starts: np.ndarray) -> np.ndarray:
    """Each row's place in its run, from 0."""
    return np.arange(starts[-1]) - np.repeat(starts[:-1], np.diff(starts))
