"""Writes docs/functions.md from the declarations:  python docs/build_reference.py"""

from collections import defaultdict
from pathlib import Path

from xlcredit.functions import declarations
from xlcredit.sheet.declare import COMMON_OPTIONS, OPTIONS, PAIRS
from xlcredit.sheet.explain import settings_text
from xlcredit.warning_codes import MEANINGS

PAGE = Path(__file__).with_name("functions.md")
ORDER = ["Basel", "Formulas", "Moody's and Folpmers", "Li-Tunay", "Miu-Ozdemir", "LGD weighting", "PD-LGD study"]
ORDER += ["Portfolios", "Pillar 1", "IFRS 9", "Calibration"]
# These open their categories, since a newcomer needs them first.
FIRST = ["PORTFOLIO_EL", "PORTFOLIO_VAR", "PORTFOLIO_ES", "PORTFOLIO_EC", "PORTFOLIO_SUMMARY", "PORTFOLIO_CHECK"]
FIRST += ["PORTFOLIO_ECL", "PORTFOLIO_ECL_BRIDGE"]
INTRODUCTION = """# Functions

Every worksheet function, with its arguments and options. An argument in square brackets is optional.
[Using the functions](using.md) has the terms and conventions that they all follow.

<!-- python docs/build_reference.py writes this page from the functions' declarations. -->
"""
RETURNS = {
    "figure": "one figure",
    "pair": "two figures",
    "summary": "a summary: `measure`, `value` and `se`",
    "table": "a table",
    "text": "text",
}


def table(kind, parameters):
    lines = [f"| {kind} | Meaning | Takes | Default |", "|---|---|---|---|"]
    for each in parameters:
        default = "required" if each.required else settings_text([("", each.default)]).removeprefix("=")
        cells = f"`{each.name}`", each.help, each.accepts(), default
        lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return "\n".join(lines)


def is_own(option):
    return option.name != "output" and option not in COMMON_OPTIONS


def closing_sections():
    codes = "\n".join(
        ["| Code | Meaning |", "|---|---|", *(f"| `{code}` | {text} |" for code, text in MEANINGS.items())]
    )
    return ["## Options of every function that has any", table("Option", COMMON_OPTIONS), "## Warning codes", codes]


def section(category, members):
    """Options that most of the category's functions share are listed once, after them."""
    with_options = [each for each in members if each.options]
    every = [option for each in with_options for option in each.options if is_own(option)]
    common = [option for option in every if every.count(option) > max(len(with_options) / 2, 1)]
    shared = [option for place, option in enumerate(common) if option not in common[:place]]
    parts, explained = [f"## {category}"], {}
    for each in members:
        parts += [f"### {each.name}", f"`{each.signature}` returns {RETURNS[each.returns]}.", each.doc]
        parts.append(f"```excel\n={each.example}\n```")
        inputs = [argument for argument in each.arguments if argument not in (OPTIONS, *PAIRS)]
        first = explained.setdefault(repr(inputs), each.name)
        same = f"Its arguments are those of [`{first}`](#{first.lower()})."
        parts.append(table("Argument", inputs) if first == each.name else same)
        if own := [option for option in each.options if option not in shared and is_own(option)]:
            parts.append(table("Option", own))
        missing = [f"`{option.name}`" for option in shared if option.name not in {o.name for o in each.options}]
        if each.options and missing:
            some = len(missing) < len(shared)
            parts.append(f"Of the shared options, it does not take {', '.join(missing) if some else 'any'}.")
    return [*parts, *([f"### {category}: shared options", table("Option", shared)] if shared else [])]


def page():
    categories = defaultdict(list, {name: [] for name in ORDER})
    for each in ({name: declarations()[name] for name in FIRST} | declarations()).values():
        categories[each.category].append(each)
    index = ["| Category | Functions |", "|---|---|"]
    for category, members in categories.items():
        index.append(f"| {category} | " + ", ".join(f"[{m.name}](#{m.name.lower()})" for m in members) + " |")
    sections = [part for category, members in categories.items() for part in section(category, members)]
    return "\n\n".join([INTRODUCTION.strip(), "\n".join(index), *sections, *closing_sections()]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
