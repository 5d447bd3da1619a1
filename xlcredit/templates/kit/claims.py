"""The Claims sheet: each statement of a source, our figure, and a verdict that a formula reaches."""

from collections.abc import Sequence

from xlcredit.parameters import Number
from xlcredit.templates.kit import styles
from xlcredit.templates.kit.parts import Claim, Column, Input
from xlcredit.templates.kit.refs import Formula
from xlcredit.templates.kit.sheet import Sheet

WIDTHS = (12, 33, 11, 29, 10, 10, 20, 15, 42)
UNPUBLISHED, OTHER_INPUTS = "Inputs not published", "Not judged: other inputs"
_NOT_PUBLISHED = "A claim is not judged if the source does not give its inputs."
_LOOKS = {"Holds": styles.GOOD, "Does not": styles.BAD} | dict.fromkeys(
    ("Roughly", "Too close", "Inputs", "Not judged"), styles.DOUBTFUL
)


def fill_claims(sheet: Sheet, claims: Sequence[Claim], note: str, only_if: str) -> None:
    formats = [each.format for each in claims]
    # A standard error is small beside its figure, and one of 0 reads better as a word.
    finer = [f'{each.replace(".0", ".00")};;"exact"' for each in formats]
    columns = {
        "where": Column("Where", [each.where for each in claims]),
        "says": Column("What the source says", [each.says for each in claims]),
        "claimed": Column("Claimed", [_claimed(each) for each in claims]),
        "measure": Column("What we measure", [each.measure for each in claims]),
        "ours": Column("Ours", [Formula(each.ours) for each in claims], formats),
        "se": Column("Standard error", [Formula(each.se) if each.se else 0 for each in claims], finer),
        "test": Column("It holds if ours is", [_test(each) for each in claims]),
        "verdict": Column("Verdict", [_verdict(each, only_if) for each in claims]),
        "reason": Column("Why", [each.reason for each in claims]),
    }
    table = sheet.table(columns, freeze=True)
    for word, style in _LOOKS.items():
        sheet.highlight(table["verdict"], word, style)
    sentences = [
        "The claims are in our words, and Claimed holds only figures that the source itself gives. Each test allows "
        "for simulation noise, and its margins are our choice.",
        "A claim is not judged once the inputs differ from the source's own." * bool(only_if),
        ("Nor is one whose inputs the source does not give." if only_if else _NOT_PUBLISHED)
        * any(not each.published for each in claims),
        "The reasons describe the workbook as shipped.",
        note,
    ]
    sheet.section("How the verdicts are reached", " ".join(filter(None, sentences)))
    noise = Number("noise", "", 3, low=0, high=10)
    sheet.form([Input(noise, "Standard errors that count as noise")], label_columns=2, note_columns=0)


def _written(value: float, number_format: str) -> str:
    percent, digits = _precision(number_format)
    text = f"{value * 100 if percent else value:.{digits}f}"
    return (text.rstrip("0").rstrip(".") if digits else text).replace("-", "−") + "%" * percent


def _precision(number_format: str) -> tuple[bool, int]:
    first = number_format.split(";")[0]
    return "%" in first, first.partition(".")[2].count("0")


def _claimed(claim: Claim) -> str:
    if claim.claimed is None and claim.relation == "about" and not isinstance(claim.paper, Formula):
        return f"about {_written(claim.paper, claim.format)}"
    return claim.claimed or "no figure"


def _test(claim: Claim) -> str | Formula:
    if not claim.published:
        return "no test"
    # "Within 3% of 25%" could be read as a relative margin.
    margin = _written(claim.tolerance, claim.format).replace("%", " points")
    margin = "1 point" if margin == "1 points" else margin
    before, after = {
        "equals": (f"within {margin} of " if claim.tolerance else "equal to ", ""),
        "about": ("equal to ", f" (roughly: within {margin})"),
        "above": (f"more than {margin} above " if claim.tolerance else "above ", ""),
        "below": (f"more than {margin} below " if claim.tolerance else "below ", ""),
    }[claim.relation]
    after *= bool(claim.tolerance)
    if not isinstance(claim.paper, Formula):
        return before + _written(claim.paper, claim.format) + after
    percent, digits = _precision(claim.format)
    return Formula(f'"{before}"&FIXED({"100*" * percent}({claim.paper.text}),{digits})&"{"%" * percent}{after}"')


def _verdict(claim: Claim, only_if: str) -> str | Formula:
    if not claim.published:
        return UNPUBLISHED
    mark = f"({claim.paper.text if isinstance(claim.paper, Formula) else claim.paper})"
    gap, noise, margin = f"ABS([ours]-{mark})", "noise*[se]", claim.tolerance
    text = {
        "equals": f'IF({gap}<={margin}+{noise},"Holds","Does not hold")',
        "about": f'IF({gap}<={noise},"Holds",IF({gap}<={margin}+{noise},"Roughly holds","Does not hold"))',
        "above": f'IF({gap}<{noise},"Too close to call",IF([ours]>{mark}+{margin},"Holds","Does not hold"))',
        "below": f'IF({gap}<{noise},"Too close to call",IF([ours]<{mark}-{margin},"Holds","Does not hold"))',
    }[claim.relation]
    conditions = ",".join(filter(None, (only_if, claim.only_if)))
    return Formula(f'IF(AND({conditions}),{text},"{OTHER_INPUTS}")' if conditions else text)
