"""One tape's rows as loans: each has an exposure, a PD and an LGD, or the reason that it is bad."""

import numpy as np

from xlcredit.errors import NUM, InputError, did_you_mean, quoted
from xlcredit.models.regimes import DEFAULT_MATURITY
from xlcredit.numerics import beta
from xlcredit.portfolio.asset_classes import ASSET_CLASS_NAMES, class_codes, is_retail
from xlcredit.portfolio.facts import exposure_at_default
from xlcredit.portfolio.labels import Labels, text_of
from xlcredit.reading import shared_figures, units
from xlcredit.reading.fields import FIELDS, MAIN_FIELDS
from xlcredit.reading.findings import Findings
from xlcredit.reading.names import read_labels, remark_on_names
from xlcredit.reading.numbers import why_unreadable
from xlcredit.reading.other_rows import set_other_rows_aside

EXPOSURE_PARTS = ("drawn", "limit", "undrawn", "ccf", "ccf_sd")
_IF_EMPTY = {
    "count": ("empty_cells", "the row is one loan"),
    "lgd_sd": (None, "lgd_n applies"),
}


class LoanRows:
    """`figures` and `labels` have every row of the tape's cells, whether it is a loan or not."""

    def __init__(self, tape: Findings) -> None:
        self.tape, self.fillers, self.needs = tape, tape.options.fillers, tape.options.needs
        self.nothing = np.broadcast_to(np.nan, len(tape.cells))
        self.figures: dict[str, np.ndarray] = {}
        self.labels: dict[str, Labels] = {}
        self.options_used: set[str] = set()
        # A stated EAD needs its parts only where they are all there, and tell how much of it is undrawn.
        given = {*tape.places, *self.fillers}
        has_all_parts = {"drawn", "ccf"} <= given and given & {"limit", "undrawn"}
        self.unneeded = EXPOSURE_PARTS if "ead" in tape.places and "ead" in self.needs and not has_all_parts else ()
        names = [name for name in MAIN_FIELDS if name in tape.places and name not in self.unneeded]
        numbers = units.numbers_of(tape, [name for name in names if FIELDS[name].kind != "label"])
        set_other_rows_aside(tape, numbers)
        if not tape.loans.any():
            raise InputError("the tape has no loans: its only rows are totals or notes")
        advice = f"put quotation marks around a cell that holds a '{tape.cells.delimiter}'"
        tape.refuse(tape.cells.overlong, "", f"it has more cells than the header: {advice}")
        units.note_percentages(tape, numbers)
        written = numbers["ead"].values if "ead" in numbers else self.nothing
        for name in list(numbers):
            if (values := units.in_units(tape, name, numbers.pop(name))) is not None:
                self.figures[name] = values
        # What each row's amounts are multiplied by, to be in the reporting currency.
        self.fx_rate = shared_figures.fx_rates(tape)
        self._complete()
        # The whole EAD of every row, or NaN. A negative one is bad, and still belongs in the reconciliation.
        self.exposure = self._get("ead") * self.figures["count"] if "count" in self.figures else self._get("ead")
        if (is_negative := (written < 0) & (written > -FIELDS["ead"].high)).any():
            self.exposure = np.where(is_negative, written * self.fx_rate, self.exposure)

    def _complete(self) -> None:
        figures, tape = self.figures, self.tape
        for name in ("ead", "pd", "lgd", "recovery"):
            # A workbook saved without computing its formulas holds zeros.
            if (zero := self._get(name) == 0).mean() > 0.5:
                effect = "their LGD is 100%: give the expected rate" if name == "recovery" else "they have no loss"
                tape.remark(zero, name, "mostly_zero", f"{name} is 0 in most rows, so {effect}")
        if "recovery" in figures:
            figures["lgd"] = np.round(1 - figures.pop("recovery"), 15)
            tape.notes.append(f"lgd is 1 less the recovery rate in column {quoted(tape.heading('recovery'))}")
        for name in ("borrower", "sector", "asset_class"):
            self._read_labels(name)
        self._pd_from_ratings()
        for name in self.fillers:
            if name in MAIN_FIELDS and FIELDS[name].kind != "label" and name not in ("ead", *self.unneeded):
                self._fill(name)
        for name, (code, consequence) in _IF_EMPTY.items():
            if name in figures:
                tape.remark(self._is_empty(name), name, code, f"{name} is empty, so {consequence}")
        if "count" in figures:
            figures["count"] = np.where(self._is_empty("count"), 1, figures["count"])
            shared_figures.settle_counts(tape, figures, self.labels.get("borrower"))
        self._exposure()
        for name, source in (("pd", "rating"), ("lgd", "recovery")):
            if name in self.needs:
                self._require(name, source)
        self._check_spread("lgd")
        self._asset_classes()
        if "maturity" in figures:
            self._remark_on_empty_maturities()
        tape.remark(self._get("pd") == 1, "pd", "in_default", "In default (pd is 1), so a loss in every scenario")
        tape.remark(self._get("ead") == 0, "ead", None, "No exposure, so no loss")
        remark_on_names(tape, self.labels.get("borrower"), self._get("pd"), self._get("count"))

    def _get(self, name: str) -> np.ndarray:
        return self.figures.get(name, self.nothing)

    def _is_empty(self, name: str, *sources: str) -> np.ndarray:
        """A bad cell is not an empty one."""
        return np.isnan(self._get(name)) & ~self.tape.refused(name, *sources)

    def _report_filler(self, name: str, empty: np.ndarray | None) -> None:
        """`empty` is None where the tape has no such column."""
        setting = f"option {name}={text_of(self.fillers[name])}"
        if empty is None:
            self.tape.notes.append(f"Every row has the {setting}")
        else:
            self.tape.remark(empty, name, "option_fills_cells", f"The {setting} fills only the empty cells")
        self.options_used |= {name} if empty is None or (empty & self.tape.loans).any() else set()

    def _fill(self, name: str) -> None:
        empty = self._is_empty(name, {"lgd": "recovery", "pd": "rating"}.get(name, name))
        self._report_filler(name, empty if name in self.figures else None)
        self.figures[name] = np.where(empty, self.fillers[name], self._get(name))

    def _read_labels(self, name: str) -> None:
        if name in self.tape.places or name in self.fillers:
            self.labels[name] = labels = read_labels(self.tape, name)
        if name in self.fillers:
            self._report_filler(name, labels.blank if name in self.tape.places else None)
            self.labels[name] = labels.filled(self.fillers[name])

    def _require(self, name: str, *sources: str) -> None:
        tape, source = self.tape, next((each for each in (name, *sources) if each in self.tape.places), None)
        if tape.stops.keys().isdisjoint({name, *sources} - {"rating"}):
            cell = tape.column(source).__getitem__ if source else lambda _: None
            tape.refuse(self._is_empty(name, *sources), name, lambda row: why_unreadable(source or name, cell(row)))

    def _pd_from_ratings(self) -> None:
        tape, scale = self.tape, self.tape.options.rating_scale
        wanted = self._is_empty("pd") & tape.loans
        if scale is None or "rating" not in {*tape.places, *self.fillers} or "pd" in tape.stops or not wanted.any():
            return
        self._read_labels("rating")
        pds = scale.pds_of(ratings := self.labels["rating"])
        unknown = wanted & np.isnan(pds) & ~ratings.blank & ~tape.refused("rating")
        tape.refuse(unknown, "rating", lambda row: f"rating is {quoted(ratings[row])}, which is not in rating_scale")
        code = "empty_cells" if "pd" in self.figures else None
        tape.remark(wanted & ~np.isnan(pds), "pd", code, "pd is empty, so it comes from rating_scale")
        self.options_used.add("rating_scale")
        tape.warnings += scale.warnings
        self.figures["pd"] = np.where(wanted, pds, self._get("pd"))

    def _exposure(self) -> None:
        figures, tape = self.figures, self.tape
        if "drawn" in figures and figures.keys() & {"limit", "undrawn"}:
            self._exposure_from_limits()
        else:
            if "drawn" in figures and "ead" not in figures:
                figures["ead"] = figures["drawn"]
                tape.notes.append("ead is the drawn amount, as the tape has no limits")
            for name in EXPOSURE_PARTS[1:]:
                figures.pop(name, None)
                self.options_used.discard(name)
        if "ead" in self.fillers:
            self._fill("ead")
        self._require("ead" if "ead" in self.needs or "drawn" not in figures else "drawn", *EXPOSURE_PARTS)
        if isinstance(self.fx_rate, np.ndarray):
            amounts = figures.keys() & {"ead", "undrawn", "drawn", "commitment"}
            figures |= {name: figures[name] * self.fx_rate for name in amounts}

    def _exposure_from_limits(self) -> None:
        figures, tape, needs_ead = self.figures, self.tape, "ead" in self.needs
        stated, drawn, ccf = self._get("ead"), figures["drawn"], self._get("ccf")
        if needs_ead and not figures.keys() & {"ccf", "ead"}:
            tape.stop("ccf", "the tape has limits but no ccf column: add one, or give one value for all with ccf=")
        source = "undrawn" if "undrawn" in figures else "limit"
        undrawn = shared_figures.undrawn_of(tape, source, figures[source], drawn, "ead" not in figures)
        tape.remark(undrawn < 0, source, "over_limit", "Drawn is above the limit, so nothing is undrawn")
        is_empty = self._is_empty(source) & np.isnan(undrawn) & np.isnan(stated)
        tape.remark(is_empty, source, "empty_cells", f"{source} is empty, so nothing is undrawn")
        undrawn = np.where(tape.refused(source), np.nan, np.fmax(undrawn, 0))
        no_ccf = (undrawn > 0) & self._is_empty("ccf")
        if needs_ead:
            tape.refuse(no_ccf & np.isnan(stated), "ccf", "ccf is empty, although part of the limit is undrawn")
        ead, agrees = exposure_at_default(stated, drawn, undrawn, ccf)
        differs = ~agrees & (undrawn > 0) & (needs_ead | ~no_ccf)
        tape.remark(differs, "ead", "ead_mismatch", "ead is not drawn + ccf × undrawn, so ead is used and held fixed")
        how = "as on the tape, and its undrawn part is" if "ead" in figures else "drawn +"
        tape.notes.append(f"ead is {how} ccf × undrawn")
        figures.pop("limit", None)
        figures |= {"ead": ead, "commitment": undrawn, "stated_ccf": ccf, "undrawn": np.where(agrees, undrawn, 0)}
        figures["ccf"] = np.where(figures["undrawn"] > 0, ccf, 0)
        figures["ccf_sd"] = np.where(figures["undrawn"] > 0, np.nan_to_num(self._get("ccf_sd")), 0)
        self._check_spread("ccf")

    def _check_spread(self, name: str) -> None:
        if (spread := f"{name}_sd") in self.figures:
            mean, sd = self._get(name), self.figures[spread]
            wrong = ~beta.is_possible(mean, sd) & ~np.isnan(mean + sd)
            self.tape.refuse(wrong, spread, lambda row: (beta.impossible_reason(mean[row], sd[row], name, spread), NUM))

    def _remark_on_empty_maturities(self) -> None:
        """Cards seldom have one, and accepting a warning for them would hide it for corporate loans too."""
        empty, classes = self._is_empty("maturity"), self.figures.get("asset_class")
        retail = empty & (False if classes is None else is_retail(classes))
        text = f"maturity is empty, so Basel's {DEFAULT_MATURITY} years apply to capital"
        self.tape.remark(empty & ~retail, "maturity", "empty_cells", text)
        self.tape.remark(retail, "maturity", None, "maturity is empty, and Basel's formula for retail needs none")

    def _asset_classes(self) -> None:
        if (labels := self.labels.pop("asset_class", None)) is None:
            return
        self.figures["asset_class"] = classes = class_codes(labels)

        def reason(row: int) -> str:
            unknown = f'which is unknown (labels="asset_class: {labels[row]}=CLASS" translates it)'
            return f"asset_class is {quoted(labels[row])}, {unknown}: {did_you_mean(labels[row], ASSET_CLASS_NAMES)}"

        self.tape.refuse((classes < 0) & ~self.tape.refused("asset_class"), "asset_class", reason)
        self.tape.remark(labels.blank, "asset_class", "empty_cells", "asset_class is empty, so corporate applies")
