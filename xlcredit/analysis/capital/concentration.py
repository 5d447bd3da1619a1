"""Add-ons for name, sector and country concentration, against a well-diversified book of the same loans.

The book becomes its benchmark in three steps: its loans are cut into small pieces, which are then spread over the
benchmark's sectors, and then over its countries. What each step takes off EC is an add-on.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlcredit.analysis.capital.losses import Losses
from xlcredit.engine import simulate
from xlcredit.errors import NUM, InputError, did_you_mean, quoted
from xlcredit.models.exposures import Countries, Exposures
from xlcredit.models.factor_model import UNUSED_SECTOR_CORRELATION, cells_of
from xlcredit.parameters import Number
from xlcredit.portfolio.correlations import MAX_SECTORS, CorrelationMatrix
from xlcredit.portfolio.labels import Labels, text_of
from xlcredit.portfolio.portfolio import NO_SECTOR, ONE_SECTOR
from xlcredit.results import Table, announces
from xlcredit.warning_codes import CodedWarning

HEADER = (
    *("step", "value", "se", "share_of_benchmark", "herfindahl", "effective_number"),
    *("largest", "largest_ead", "largest_share", "top_share"),
)
TOP = Number("top", "How many of the largest names, sectors and countries top_share adds up", 10, low=1, whole=True)
BENCHMARK_SIZE = Number("benchmark", "", None, low=1, high=MAX_SECTORS, whole=True)
_WEIGHT = Number("a benchmark's weight", "", low=0)
_PIECES = 100_000
_FEWEST_IN_BENCHMARK = 10
# Multiples of these fill the unit square more evenly than random points do.
_SECTOR_STRIDE, _COUNTRY_STRIDE = (5**0.5 - 1) / 2, 2**0.5 - 1

Benchmark = int | Mapping[str, float] | None


@dataclass(frozen=True)
class _Spread:
    """The benchmark's sectors, or its countries."""

    weights: np.ndarray
    correlation: float | np.ndarray

    @classmethod
    def of(cls, wanted: Benchmark, correlation: Any, on_tape: int, kind: str) -> "_Spread":
        option, is_matrix = f"benchmark_{kind}", isinstance(correlation, CorrelationMatrix)
        if not isinstance(wanted, Mapping):
            size = BENCHMARK_SIZE.but(name=option).parse(wanted)
            if is_matrix and size is not None:
                raise InputError(f"{option} is a number, but the correlations are a matrix: give labels and weights")
            size = len(correlation.labels) if is_matrix else size or max(on_tape, _FEWEST_IN_BENCHMARK)
            return cls(np.full(size, 1 / size), correlation.values if is_matrix else correlation)
        weights, labels = np.array(list(map(_WEIGHT.parse, wanted.values()))), list(map(text_of, wanted))
        if not weights.sum() or len(weights) > MAX_SECTORS:
            raise InputError(f"{option} needs a weight above 0, and at most {MAX_SECTORS} rows", NUM)
        if is_matrix:
            for label in correlation.lacking(labels):
                hint = did_you_mean(label, correlation.labels)
                raise InputError(f"{option} has {quoted(label)}, which is not in the matrix of correlations: {hint}")
            correlation = correlation.among(labels)
        return cls(weights / weights.sum(), correlation)

    def dealt(self, pieces: int, stride: float) -> np.ndarray:
        return np.searchsorted(np.cumsum(self.weights)[:-1], (np.arange(pieces) + 0.5) * stride % 1, "right")

    def in_words(self, kind: str) -> str:
        how = "equally" if np.ptp(self.weights) == 0 else "by the weights given"
        return f"{how} over {np.count_nonzero(self.weights)} {kind}"


def _in_pieces(exposures: Exposures) -> Exposures:
    """Each piece has a borrower and a guarantor of its own. The order depends on the loans' terms alone."""
    order = np.lexsort([exposures.count, exposures.sector, *exposures.terms])
    whole = exposures.take(order)
    pieces = np.maximum(np.ceil(np.round(whole.exposure * _PIECES / (whole.exposure.sum() or 1), 9)), 1).astype(int)
    count, cut = -(-whole.count // pieces), whole.take(np.repeat(np.arange(len(whole)), pieces))
    share, nobody = np.repeat(whole.count / (count * pieces), pieces), np.full(len(cut), -1)
    return cut.but(
        ead=cut.ead * share,
        undrawn=cut.undrawn * share,
        count=np.repeat(count, pieces),
        obligor=np.arange(len(cut)),
        group=None,
        guarantees=cut.guarantees and replace(cut.guarantees, guarantor=nobody, shock=nobody),
    )


def _spread_over(pieces: Exposures, sectors: _Spread | None, countries: _Spread | None) -> Exposures:
    cells, sector = pieces.countries, pieces.without_countries().sector
    if sectors:
        sector = sectors.dealt(len(pieces), _SECTOR_STRIDE)
        pieces = pieces.but(sector_correlation=sectors.correlation)
    if cells:
        country = countries.dealt(len(pieces), _COUNTRY_STRIDE) if countries else cells.country_of_cell[pieces.sector]
        advice = "name fewer in benchmark_sectors or benchmark_countries"
        sector, pairs = cells_of(sector, country, "the benchmark", advice)
        cells = Countries(*pairs, (countries or cells).correlation, cells.weight)
    cover = pieces.guarantees and replace(pieces.guarantees, sector=sector)
    return pieces.but(sector=sector, countries=cells, guarantees=cover)


def _indices(ead: np.ndarray, count: np.ndarray, names: Sequence[str], top: int) -> list[Any]:
    """`count` names have each `ead`."""
    if not (whole := np.sort(ead * count).sum()):
        return [None] * 6
    order = np.argsort(-ead)
    share, count = ead[order] / whole, count[order]
    herfindahl, among_top = float(count @ share**2), np.clip(top - (np.cumsum(count) - count), 0, count)
    largest = min(names[each] for each in np.flatnonzero(ead == ead.max())[:10_000].tolist())
    return [herfindahl, 1 / herfindahl, largest, float(ead.max()), float(share[0]), float(among_top @ share)]


def _exposure_indices(losses: Losses, top: int) -> dict[str, list[Any]]:
    """Of the performing loans, by the labels that the tape gives each row."""
    book, exposures = losses.book, losses.applied.exposures
    ead, obligors, by_size = exposures.ead * (exposures.pd < 1), book.obligors, np.argsort(exposures.ead)

    def added_up(codes: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(codes[by_size], amounts[by_size])

    names = obligors.name[obligors.of_facility]
    if exposures.group is not None:
        groups = np.array(obligors.group.names, dtype=object)[obligors.group.codes][obligors.of_facility]
        names = np.where(groups == "", names, groups)
    first = np.unique(exposures.shock, return_index=True)[1]
    found = {"name": _indices(added_up(exposures.shock, ead), exposures.count[first], names[first].tolist(), top)}
    for kind in ("sector", "country"):
        labels = book.facilities.column(kind)
        assert isinstance(labels, Labels)
        if list(labels.names) != [""]:
            totals = added_up(labels.codes, ead * exposures.count)
            found[kind] = _indices(totals, np.ones(len(totals), int), [name or NO_SECTOR for name in labels.names], top)
    return found


@announces
def concentration(
    losses: Losses, *, benchmark_sectors: Benchmark = None, benchmark_countries: Benchmark = None, top: int = 10
) -> Table:
    """From the EC of a well-diversified benchmark to the book's, by add-ons for names, sectors and countries.

    benchmark_sectors, benchmark_countries: a number of equal ones, or each label's weight. If not given, they are
        equal: all those in the matrix of correlations, or else as many as on the tape, and at least ten.
    top: how many of the largest `top_share` adds up. It and the Herfindahl indices are of performing EAD.
    """
    factors, applied, simulation = losses.factors, losses.applied, losses.simulation
    if simulation.held or simulation.new_rows:
        raise InputError("concentration is measured on a book with no held factor and no new loans")
    indices, warnings = _exposure_indices(losses, TOP.parse(top)), []
    spreads: dict[str, _Spread] = {}
    for kind, plural, wanted, correlation, labels in (
        ("sector", "sectors", benchmark_sectors, factors.sector_correlation, applied.sector_labels),
        ("country", "countries", benchmark_countries, factors.country_correlation, applied.country_labels),
    ):
        if labels not in ((), (ONE_SECTOR,)) and correlation != 1:
            spreads[plural] = _Spread.of(wanted, correlation, len(labels), plural)
        elif kind in indices or wanted is not None:
            need = f"a {kind}_correlation below 1" if kind in indices else f"a column {kind}"
            warnings.append(CodedWarning("add_on_not_measured", f"The {kind} add-on is not measured: it needs {need}."))

    def ec(exposures: Exposures) -> Any:
        return simulate.measures(simulation.but(exposures=exposures, allows_remainder=True, tail_share=0.5)).ec

    pieces, sectors, countries = _in_pieces(applied.exposures), spreads.get("sectors"), spreads.get("countries")
    actual, granular = losses.measures.ec, ec(pieces)
    in_sectors = ec(_spread_over(pieces, sectors, None)) if sectors else granular
    benchmark = ec(_spread_over(pieces, sectors, countries)) if countries else in_sectors
    steps = {
        "benchmark": benchmark,
        "name": actual - granular,
        "sector": granular - in_sectors if sectors else None,
        "country": in_sectors - benchmark if countries else None,
        "ec": actual,
    }
    rows = []
    for step, figure in steps.items():
        share = figure.value / benchmark.value if figure and benchmark.value > 0 else None
        rows.append([step, figure and figure.value, figure and figure.se, share, *indices.get(step, [None] * 6)])
    spread = " and ".join(each.in_words(kind) for kind, each in spreads.items())
    note = f"The benchmark has the same loans, cut into independent pieces of at most 1/{_PIECES:,} of the book"
    notes = (f"{note}, and spread {spread}." if spread else f"{note}.",)
    table = losses.annotated(Table(HEADER, rows, notes=notes, warnings=tuple(warnings)))
    # One sector is the greatest concentration, and the benchmark does use the correlation.
    used = [each for each in table.warnings if not (sectors and each == UNUSED_SECTOR_CORRELATION)]
    return replace(table, warnings=tuple(used))
