"""Measures and their standard errors, on samples whose distribution is known."""

import operator

import numpy as np
import pytest
from scipy import stats

from xlcredit.engine.figures import BATCHES, Figure
from xlcredit.engine.measures import measure, value_at_risk
from xlcredit.engine.var_difference import var_difference


@pytest.mark.parametrize("combine", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_a_combination_of_figures_has_the_spread_of_its_batches(combine):
    first, other = np.random.default_rng(1).standard_normal((2, BATCHES)) * 1e-4
    left, right = 3 + first, 2 + first + other
    assert combine(Figure.mean_of(left), Figure.mean_of(right)).se == pytest.approx(
        stats.sem(combine(left, right)) * stats.t(BATCHES - 1).ppf(0.975) / 1.96, rel=1e-3
    )


@pytest.mark.parametrize(("confidence", "expected"), [(0.5, 500), (0.9, 900), (0.99, 990), (0.9905, 991), (0.999, 999)])
def test_var_is_the_smallest_loss_that_is_exceeded_no_more_often_than_allowed(confidence, expected):
    loss = np.random.default_rng(1).permutation(1000) + 1.0
    assert value_at_risk(loss, np.ones(1000), confidence).value == expected


def test_standard_errors_of_exponential_losses_are_the_asymptotic_ones():
    size, tail, random = 10_000, 0.1, np.random.default_rng(2)
    samples = random.exponential(size=(100, size))
    found = [measure(loss, np.ones(size), Figure.mean_of(loss), 1 - tail) for loss in samples]
    # The quantile and the mean have the covariance −log(tail), which makes EC steadier than VaR.
    variances = {"el": 1, "sd": 2, "var": 1 / tail - 1, "es": 2 / tail - 1, "ec": 1 / tail + 2 * np.log(tail)}
    for name, variance in variances.items():
        se = np.mean([getattr(each, name).se for each in found])
        assert se == pytest.approx(np.sqrt(variance / size), rel=0.1), name


def test_the_error_of_a_change_in_var_is_its_spread_between_samples():
    samples = np.random.default_rng(4).exponential(size=(200, 10_000))
    found = [var_difference(1.5 * loss, loss, np.ones(10_000), 0.95) for loss in samples]
    values = [each.value for each in found]
    assert abs(np.mean(values) + 0.5 * np.log(0.05)) < 3 * stats.sem(values)
    assert np.mean([each.se for each in found]) == pytest.approx(np.std(values), rel=3 / np.sqrt(2 * 200))


@pytest.mark.parametrize(("losses", "var"), [(395, 0), (405, 1)])
def test_var_at_either_edge_of_an_atom_admits_that_it_could_jump(losses, var):
    loss = 1.0 * (np.random.default_rng(3).permutation(40_000) < losses)
    found = value_at_risk(loss, np.ones(len(loss)), 0.99)
    jump = stats.norm.sf(5 / np.sqrt(400 * 0.99))
    assert (found.value, found.se) == (var, pytest.approx(np.sqrt(jump), rel=0.1))
