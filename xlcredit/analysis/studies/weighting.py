"""Da-Rocha Lopes and Nunes' study: count- against value-weighted LGD over many simulated sets of defaults."""

from dataclasses import dataclass

import numpy as np

from xlcredit import cache, runtime
from xlcredit.analysis.studies import tables
from xlcredit.analysis.studies.weighting_model import NODES, EadDistribution, LgdMixture, lgd_at_nodes, moments
from xlcredit.results import Estimate, Summary, Table

_DEFAULTS_PER_CHUNK = 2_000_000
_MAX_SETS_PER_CHUNK = 10_000

_Arguments = tuple[np.ndarray, np.ndarray, float, float, float, int]


@dataclass(frozen=True)
class Case:
    exposure: EadDistribution
    severity: LgdMixture
    copula: float
    loans: int
    seed: int


def _kernel_arguments(case: Case) -> _Arguments:
    redraw_beyond = np.inf if case.exposure.capped else case.exposure.limit
    severity = case.severity
    lgds = np.array([lgd_at_nodes(each) for each in (severity.components() if severity.by_mode else [severity])])
    return case.exposure.at(NODES), lgds, severity.high_above, case.copula, redraw_beyond, case.seed


def _sum_chunk(shared: tuple[_Arguments, int], sets: range) -> np.ndarray:
    from xlcredit.analysis.studies.weighting_kernels import fill_set_means

    means = np.empty((len(sets), 5))
    fill_set_means(*shared[0], shared[1], sets.start, means)
    return means


def _set_means(case: Case, sets: int) -> np.ndarray:
    """Rows of the mean EAD, LGD, EAD × LGD, EAD² and LGD², with a column for each set."""

    def compute() -> dict[str, np.ndarray]:
        size = min(max(_DEFAULTS_PER_CHUNK // case.loans, 1), _MAX_SETS_PER_CHUNK)
        chunks = [range(start, min(start + size, sets)) for start in range(0, sets, size)]
        return {"means": np.vstack(runtime.map_chunks(_sum_chunk, (_kernel_arguments(case), case.loans), chunks))}

    return cache.cached("lgd_weighting", (case, sets), compute)["means"].T


def _set_biases(case: Case, sets: int) -> np.ndarray:
    ead, lgd, loss = _set_means(case, sets)[:3]
    return lgd * ead / loss - 1


def simulated(case: Case, sets: int) -> Summary:
    """The headline figures pool every set's defaults; the sets' own biases give the spread."""
    means = _set_means(case, sets)
    pooled = means.mean(axis=1, keepdims=True)
    # Standard errors are the jackknife's, leaving out one set at a time.
    left_out = _figures(pooled + (pooled - means) / (sets - 1))
    measures = {
        name: Estimate(value[0], tables.mean_of(left_out[name] * (sets - 1)).se)
        for name, value in _figures(pooled).items()
    }
    return Summary(
        measures | tables.spread_of("bias", _set_biases(case, sets)),
        notes=(f"{sets:,} sets of {case.loans:,} defaults", _copula_note(case)),
    )


def _figures(means: np.ndarray) -> dict[str, np.ndarray]:
    ead, lgd, loss, ead_squared, lgd_squared = means
    with np.errstate(divide="ignore", invalid="ignore"):
        pearson = (loss - ead * lgd) / np.sqrt((ead_squared - ead**2) * (lgd_squared - lgd**2))
    return _named(lgd, loss / ead, ead, pearson)


def _named(lgd_count: np.ndarray, lgd_value: np.ndarray, ead: np.ndarray, pearson: np.ndarray) -> dict[str, np.ndarray]:
    bias = lgd_count / lgd_value - 1
    return {"lgd_count": lgd_count, "lgd_value": lgd_value, "bias": bias, "ead": ead, "pearson": pearson}


def exact(case: Case) -> Summary:
    inputs = case.exposure, case.severity, case.copula
    figures = _named(**cache.cached("lgd_weighting_population", inputs, lambda: moments(*inputs)._asdict()))
    return Summary(
        {name: Estimate(float(value)) for name, value in figures.items()},
        notes=("The limit for infinitely many defaults, by quadrature", _copula_note(case)),
    )


def _copula_note(case: Case) -> str:
    return f"The copula's correlation is {case.copula:.6g}"


def _first_set(case: Case) -> tuple[np.ndarray, np.ndarray]:
    from xlcredit.analysis.studies.weighting_kernels import fill_first_set

    defaults = np.empty((case.loans, 2))
    fill_first_set(*_kernel_arguments(case), defaults)
    return defaults[:, 0], defaults[:, 1]


def data(view: str, case: Case, sets: int, bins: tables.Bins, rows: int | None) -> Table:
    def compute() -> tables.Columns:
        if view == "bias":
            return tables.histogram(_set_biases(case, sets), bins)
        ead, lgd = _first_set(case)
        if view == "loans":
            return {"ead": ead[:rows].copy(), "lgd": lgd[:rows].copy()}
        return tables.histogram(ead if view == "ead" else lgd, bins, ead_share=(ead, ead))

    return tables.cached_table("lgd_weighting_data", (view, case, sets, bins, rows), compute)
