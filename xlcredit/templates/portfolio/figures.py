"""The pack's calls of the portfolio functions, once each, on the hidden Workings sheet.

They read these names, which the workbook defines as cells and the report as values: tape, settings, accepted, previous,
this_date, last_date, in_force_fx_rates, in_force_previous_fx_rates, input_fault, previous_gap, is_live, currency,
tape_scale, and the sensitivities' sizes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from xlcredit.analysis.capital import compare, concentration, distribution, position, stress
from xlcredit.analysis.capital.pillar1.report import RWA_COLUMNS
from xlcredit.analysis.capital.walk import STEPS
from xlcredit.functions import record
from xlcredit.models.lgd.registry import lgd_models
from xlcredit.portfolio.scenario import SHOCK_SIZES
from xlcredit.templates.common.hidden_results import found_in, hidden_result
from xlcredit.templates.common.messages import SHEETS_TERMS, in_the_sheets_terms
from xlcredit.templates.common.tape_tables import named_formula
from xlcredit.templates.kit import Block, Book, Ref, pairs, reason_for, styles, warning_of
from xlcredit.templates.kit import Formula as F

NAMES, SECTORS, BINS = 20, 15, 80

# A stressed year's mean loss needs far fewer simulated years than a quantile does.
STRESS_YEARS = 10_000
# Each sensitivity's option, and the name of the cell that holds its size.
SENSITIVITIES = {
    "pd_multiplier": "pd_factor",
    "lgd_add": "lgd_rise",
    "ead_multiplier": "ead_factor",
    "confidence": "other_confidence",
}
SIZES = {"pd_factor": 1.25, "lgd_rise": 0.05, "ead_factor": 1.1, "other_confidence": 0.9997}
_SUMMARY = ("measure", "value", "se")
_SHARES = ("name", "el", "es", "ec", "el_se", "es_se", "ec_se", "ead")
_READY = "ready=1"
_TERMS = SHEETS_TERMS | {"PORTFOLIO_CHECK": "The Check sheet", "transition_matrix": "“Transition matrix” on Tables"}


@dataclass(frozen=True)
class Result:
    """One call's table."""

    block: Block
    # The cell that says why the call failed, or gives a warning that the main run lacks. Otherwise it is empty text.
    trouble: Ref

    def __getitem__(self, column: str) -> Ref:
        return self.block[column]

    def find(self, label: str, column: str = "value", among: str = "") -> str:
        return found_in(self.block, label, column, among)


def in_the_packs_terms(message: str) -> str:
    """A report has no sheets of inputs, so it keeps the function's own terms."""
    return in_the_sheets_terms(message, _TERMS, "is_live=1")


def tape_call(function: str, tape: str = "tape", **options: object) -> str:
    return f"PORTFOLIO_{function}({tape},settings{pairs(**options)})"


class Figures:
    def __init__(self, book: Book, record_rows: int) -> None:
        self._book, self.sheet = book, book.workings()
        self.results: list[Result] = []
        result, last = self._result, {"as_of": "last_date", "fx_rates": "in_force_previous_fx_rates"}

        self.record = result("The record", tape_call("RECORD"), record.HEADER, record_rows, 'input_fault=""')
        self.named("is_strict", f'IFERROR(IF({self.setting("strict")}="Yes",1,0),1)')
        self.named("has_rules", f"IF(ISERROR({self.setting('rules')}),0,1)")
        shocks = ",".join(f"ISNUMBER({self.setting(each.name)})" for each in SHOCK_SIZES)
        self.named("is_shocked", f"IF(OR({shocks}),1,0)")
        self.named("main_warning", f'IF(is_strict=1,"",{warning_of(tape_call("SUMMARY"), prefix="")})')
        self.summary = result("The main run", tape_call("SUMMARY"), _SUMMARY, 40, 'input_fault=""')
        self.named("ready", f"IF(ISNUMBER({self.summary.find('ec')}),1,0)")
        self._unit()

        self.position = result("The position", tape_call("POSITION"), position.HEADER, 3)
        call = tape_call("POSITION", "previous", **last)
        self.last = result("Last quarter", call, position.HEADER, 3, 'AND(ready=1,previous_gap="")')
        self.named("has_last", f"IF(ISNUMBER({self.last.find('total', 'ec')}),1,0)")
        call = tape_call("RECORD", "previous", **last)
        self.last_record = result("Last quarter's record", call, record.HEADER, record_rows, "has_last=1")
        call = tape_call(
            "CHANGE", "previous", new="tape", **last, new_as_of="this_date", new_fx_rates="in_force_fx_rates"
        )
        self.change = result(
            "The change", call, ("step", "ead", "el", "rwa", "ec", "ec_se"), len(STEPS) + 1, "has_last=1"
        )

        self.bridge = result("The bridge", tape_call("BRIDGE"), ("step", "value", "se", "level", "level_se"), 24)
        self.bins = result("The distribution", tape_call("DISTRIBUTION", bins=BINS), distribution.HEADER, BINS)
        # Each page says in its own words what the one more warning that its call accepts would have said.
        call = tape_call("CONCENTRATION", accept=self._accepting("add_on_not_measured"))
        self.concentration = result("Concentration", call, concentration.HEADER, 5)
        call = tape_call("CONTRIBUTIONS", by='"borrower"', top=NAMES, rank_by='"ec"')
        self.names = result("The largest names", call, _SHARES, NAMES + 1)
        call = tape_call("CONTRIBUTIONS", by='"sector"', top=SECTORS, rank_by='"ec"')
        self.named("has_sectors", f"IF(ISERROR({self.setting('sector')}),0,1)")
        self.sectors = result("The sectors", call, _SHARES, SECTORS + 1, "ready*has_sectors=1")

        self.sensitivities = {
            option: result(
                "A sensitivity",
                tape_call("POSITION", **{option: size}, accept=self._accepting("shock_at_bound")),
                position.HEADER,
                3,
                f"AND(ready=1,is_shocked=0,ISNUMBER({size}))",
            )
            for option, size in SENSITIVITIES.items()
        }
        self.models = result("The models", tape_call("COMPARE"), compare.HEADER, len(lgd_models()) + 2)
        # That warning is of a stressed year's VaR, which the pack does not show.
        self.named("stress_years", f"IFERROR(MIN({self.summary.find('scenarios')},{STRESS_YEARS}),{STRESS_YEARS})")
        call = tape_call("STRESS", scenarios="stress_years", accept=self._accepting("few_tail_scenarios"))
        self.stress = result(
            "The stress", call, ("quantile", "factor", "el", "sd", "var", "el_se"), len(stress.QUANTILES)
        )

        self.pillar1 = result("Pillar 1", tape_call("PILLAR1"), _SUMMARY, 16, "ready*has_rules=1")
        call = tape_call("RWA", by='"approach, asset_class"')
        self.rwa = result("RWA by class", call, RWA_COLUMNS[:10], 200, "ready*has_rules=1")

    def setting(self, key: str, column: str = "value") -> str:
        """Formula text for a line of the record, which is an error if the record has none."""
        return self.record.find(key, column, among="key")

    def named(self, name: str, formula: str) -> Ref:
        return named_formula(self._book, name, formula)

    @staticmethod
    def _accepting(code: str) -> str:
        return f'accepted&",{code}"'

    def _result(self, title: str, call: str, keys: Sequence[str], rows: int, only_if: str = _READY) -> Result:
        """A call that is not wanted is not made, and leaves empty text."""
        heading = self.sheet.reserve(1, 3)
        block = hidden_result(self.sheet, call, keys, rows, only_if, gap=0)
        first, warning = block.header[0, 0], warning_of(call, prefix="")
        # Under strict a warning is an error, so the call need not be made again to find one.
        other = f'IF(OR(is_strict=1,{first}=""),"",IF({warning}=main_warning,"",{warning_of(call)}))'
        other = '""' if keys == record.HEADER else other
        self.sheet.put(heading[0, 0], title, styles.CAPTION)
        told = self.sheet.put(heading[0, 2], F(f'IF(ISERROR({first}),{reason_for(first)},"")'), {})
        # The function's name and its error value mean nothing to a reader of the pack.
        reason = f'IFERROR(RIGHT({told},LEN({told})-FIND(" because ",{told})-8),{told})'
        trouble = F(in_the_packs_terms(f'IF(ISERROR({first}),"Stopped: "&{reason},{other})'))
        self.results.append(Result(block, self.sheet.put(heading[0, 1], trouble, {})))
        return self.results[-1]

    def _unit(self) -> None:
        ead = self.summary.find("ead")
        size = f"IF({ead}>=200000000,1000000,IF({ead}>=200000,1000,IF(OR({ead}>=20,{ead}=0,tape_scale=1),1,0.001)))"
        self.named("unit", f"IFERROR(IF(AND({ead}>0,{ead}<2),0.001,{size}),1)")
        multiples = '{-3,"thousandth";0,"";3,"thousand";6,"million";9,"billion";12,"trillion"}'
        self.named("multiple", f'VLOOKUP(ROUND(LOG10(unit*tape_scale),0),{multiples},2,0)&""')
        unnamed = 'IF(multiple="","the tape\'s unit",multiple&"s")&" (no currency is stated)"'
        self.named("unit_in_words", f'IF(currency="",{unnamed},currency&IF(multiple="",""," "&multiple))')
