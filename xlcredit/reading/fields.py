"""The fields that a tape may have, and what a heading says: which field, in which unit, and how surely."""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

from xlcredit.errors import InputError, did_you_mean, quoted
from xlcredit.portfolio.columns import Fact, amounts, rates
from xlcredit.portfolio.facts import FACTS
from xlcredit.reading.numbers import CURRENCY_CODES
from xlcredit.reading.vocabulary import VOCABULARY, WORDS, entries, table_of_phrases, words_of

# The portfolio keeps only what follows from a limit or a recovery rate.
FIELDS: dict[str, Fact[Any]] = FACTS | {"limit": amounts(), "recovery": rates()}
RATES = tuple(name for name, fact in FIELDS.items() if fact.kind == "rate")
# Each essential figure, and the fields that can give it.
SOURCES = {"ead": ("ead", "drawn", "limit"), "pd": ("pd", "rating"), "lgd": ("lgd", "recovery", "downturn_lgd")}
# These are checked as the tape is read, and skip_bad_rows acts on them. Others wait until a function asks for them.
MAIN_FIELDS = (
    *("ead", "drawn", "limit", "undrawn", "ccf", "ccf_sd", "pd", "lgd", "recovery", "lgd_sd", "rho", "maturity"),
    *("turnover", "count", "id", "borrower", "sector", "rating", "asset_class"),
)

RATE_PLACES = {"fraction": 0, "percent": 2, "per mille": 3, "basis points": 4}
SCALES = {"ones": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
PERIODS_A_YEAR = {"years": 1.0, "quarters": 4.0, "months": 12.0, "weeks": 52.0, "days": 365.25}
DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 30.0}
COMPOUNDINGS = {"daily": 365, "weekly": 52, "monthly": 12, "quarterly": 4, "semiannual": 2}
_ONLY_IF_STATED = {name: {"total", "each"} for name in SOURCES["ead"]}
_ONLY_IF_STATED |= {"lgd": {"money"}, "recovery": {"money"}, "maturity": {"dates"}}


def essentials_in(fields: Iterable[str | None]) -> set[str]:
    named = set(fields)
    return {name for name, sources in SOURCES.items() if named.intersection(sources)}


def units_for(name: str) -> set[str]:
    """The units that suit a field. Every currency is the unit "money"."""
    if FIELDS[name].kind == "rate":
        return {*RATE_PLACES, *(COMPOUNDINGS if name in ("eir", "coupon") else ())}
    if FIELDS[name].kind == "amount" or name == "turnover":
        return {*SCALES, "money"}
    return set(PERIODS_A_YEAR if name.endswith("maturity") else DAYS_IN if name == "days_past_due" else ())


class HeadingFit(IntEnum):
    """How well a heading fits a field, best first."""

    NAME = 0  # A name, and perhaps a unit.
    QUALIFIED = 1  # A name with neutral words, as in "Final PD".
    DATED = 2  # "EAD 2025".
    REMARK = 3  # A name, and unknown words in brackets.
    MENTION = 4  # A name or a hint, among unknown words.
    VERSION = 5  # "PD (prior year)", "LGD (EUR)".
    PART = 6  # "Secured exposure".


class Match(NamedTuple):
    fit: HeadingFit
    # Whether the name is outside the vocabulary's first table, and its rank in its own.
    is_secondary: bool = False
    rank: int = 0


@dataclass(frozen=True)
class Heading:
    """`key` is the heading without its units, case, accents and punctuation."""

    key: str
    words: frozenset[str]
    units: frozenset[str]
    currency: str
    # The field that it can be taken for, if any. If there is none, `matches` has those that it comes near.
    field: str | None
    matches: dict[str, Match]

    @property
    def says_money(self) -> bool:
        return bool(self.currency or self.words & WORDS["money"] or self.units & SCALES.keys())

    @property
    def is_part(self) -> bool:
        """Of an exposure: "Secured exposure", or "Unsecured" alone."""
        says_part = bool(self.words & _OTHER["part"]) or any(
            each.fit == HeadingFit.PART for each in self.matches.values()
        )
        return says_part and "percent" not in self.units and self.matches.keys() <= {"ead", "drawn", "guaranteed"}

    @property
    def scale(self) -> str:
        return min(self.units & SCALES.keys(), default="")


_CURRENCIES = {code: code for code in CURRENCY_CODES}
_CURRENCIES |= {"".join(words_of(word)): code for word, code in VOCABULARY["currencies"].items()}
_UNITS: dict[str, set[str]] = {word: {"money"} for word in _CURRENCIES}
for _unit, _listed in VOCABULARY["units"].items():
    for _entry in entries(_listed):
        _UNITS.setdefault("(" * _entry.startswith("(") + "".join(words_of(_entry)), set()).add(_unit)
_NEUTRAL, _OTHER, _HINTS = map(table_of_phrases, ("neutral", "other", "hints"))
_KNOWN = frozenset(_UNITS).union(*_NEUTRAL.values(), *_OTHER.values())
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"\b(?:\d\d? |{_MONTH} |[qh][1-4] ?|fy ?|ye ?)*20\d\d(?:\d{{4}}|(?: \d\d| ?q[1-4])*)\b|\b(?:fy|{_MONTH} )\d\d\b"
)
_PERIOD = "|".join(word for word, units in _UNITS.items() if units & PERIODS_A_YEAR.keys() and word.isalpha())
_HORIZON = re.compile(rf"\b(?:([1-9]\d*|one|two|three|five|ten|twelve) ?({_PERIOD}|j)|(?:year|yr|y) ?(\d))\b")
# No heading has these words, which stand in for a horizon or a date.
_ONE_YEAR, _OTHER_HORIZON, _A_DATE = "_one_year", "_other_horizon", "_date"
_LONGEST_NAME = 7


def _key(words: Sequence[str]) -> str:
    return "".join(word for word in words if word not in _UNITS and word != "in")


def _core(words: Sequence[str]) -> list[str]:
    return [word for word in words if word not in _UNITS and word not in WORDS["joining"]]


@functools.cache
def _names() -> dict[str, tuple[str, bool, int]]:
    """By each name's key: its field, whether it is secondary, and its rank."""
    known: dict[str, tuple[str, bool, int]] = {}
    for place, table in enumerate(VOCABULARY["names"].values()):
        for name in table if place else FIELDS:
            for rank, listed in enumerate(["" if place else name, *table.get(name, "").split("|")]):
                for words in map(words_of, entries(listed)):
                    for key in (_key(words), "".join(words), "".join(_core(words))):
                        known.setdefault(key, (name, place > 0, rank))
    return known


def _runs(words: Sequence[str]) -> Iterator[tuple[str, int, int]]:
    """Every few neighbouring words, run together, with their start and end. The longest come first."""
    for length in range(min(len(words), _LONGEST_NAME), 0, -1):
        for start in range(len(words) - length + 1):
            yield "".join(words[start : start + length]), start, start + length


def _joined(words: Sequence[str]) -> list[str]:
    """With each known phrase, such as "current year", as one word."""
    for run, start, end in _runs(words):
        if end - start > 1 and run in _KNOWN:
            return [*_joined(words[:start]), run, *_joined(words[end:])]
    return list(words)


def _horizon(found: re.Match[str]) -> str:
    number, units = found[1] or found[3], _UNITS.get(found[2] or "year", {"years"})
    is_a_year = number in (("12", "twelve") if "months" in units else ("1", "one") if "years" in units else ())
    return _ONE_YEAR if is_a_year else _OTHER_HORIZON


def _fit_of_word(word: str, name: str, in_brackets: bool) -> HeadingFit | None:
    """What one more word makes of a field's name. None if the heading is then about something else."""
    fact = FIELDS[name]
    groups = ("any", name, fact.kind, *(() if name in ("id", "borrower") else ("subject",)))
    if word in _UNITS and _UNITS[word] & units_for(name):
        return HeadingFit.QUALIFIED if _UNITS[word] & COMPOUNDINGS.keys() else HeadingFit.NAME
    if word in WORDS["joining"] or any(word in _NEUTRAL.get(group, ()) for group in groups):
        return HeadingFit.QUALIFIED
    if word in (_ONE_YEAR, _OTHER_HORIZON):
        return HeadingFit.QUALIFIED if word == _ONE_YEAR and fact.kind == "rate" else HeadingFit.VERSION
    if word in _UNITS or word in WORDS["money"]:
        return HeadingFit.VERSION if fact.kind == "rate" and "days" not in _UNITS.get(word, ()) else None
    if word in _OTHER["thing"] or (fact.kind != "label" and word in _NEUTRAL["label"]):
        return HeadingFit.VERSION if in_brackets else None
    if word in _OTHER["version"]:
        return HeadingFit.VERSION
    if word in _OTHER["part"] and fact.kind == "amount":
        return HeadingFit.PART
    if word == _A_DATE or word in SOURCES:
        # "PD x LGD" is neither.
        return HeadingFit.DATED if word == _A_DATE else HeadingFit.REMARK if in_brackets else None
    return (
        HeadingFit.REMARK
        if in_brackets and not (name == "pd" and word.isdigit() and word != "1")
        else HeadingFit.MENTION
    )


def _fields_of(run: str) -> list[str]:
    """The field that these words name, or those that they hint at."""
    return [_names()[run][0]] if run in _names() else [name for name, hints in _HINTS.items() if run in hints]


def _matches(words: Sequence[str], bracketed: set[str]) -> dict[str, Match]:
    found: dict[str, Match] = {}
    for run, start, end in _runs(words):
        inside = words[start:end]
        named = _names().get(run) or _names().get("".join(_core(inside)))
        for name, is_secondary, rank in [named] if named else [(name, True, 9) for name in _fields_of(run)]:
            rest = [*_joined(words[:start]), *_joined(words[end:]), *(word for word in inside if word in _UNITS)]
            fits = [
                _fit_of_word(word, name, any(word.endswith(each) for each in bracketed))
                for word in rest
                if _names().get(word, ("",))[0] != name or word in _OTHER["version"]
            ]
            if None not in fits:
                fit = max(filter(None, [HeadingFit.QUALIFIED if named else HeadingFit.MENTION, *fits]))
                found[name] = min(found.get(name, Match(HeadingFit.PART, True, 99)), Match(fit, is_secondary, rank))
    return found


@functools.lru_cache(4096)
def read_heading(text: str) -> Heading:
    text = re.sub(r"\b1[,.' ]?000\b", "000", text[:200])
    remarks = [words_of(each) for each in re.findall(r"\([^()]*\)|\[[^\[\]]*\]", text)]
    lone = {each[0] for each in remarks if len(each) == 1 and f"({each[0]}" in _UNITS}
    written = [f"({word}" if word in lone else word for word in words_of(text)][:24]
    spaced = re.sub(r"\b(pd|lgd|ead)(?=\d)", r"\1 ", " ".join(written))
    words = _HORIZON.sub(_horizon, _DATE.sub(_A_DATE, spaced)).split()
    unit_words = [word for word in _joined(words) if word in _UNITS]
    key = _key(written)
    matches = _matches(words, {word for each in remarks for word in each})
    named = _names().get(key) or _names().get("".join(written))
    if (
        named
        and _OTHER_HORIZON not in words
        and all(_fit_of_word(w, named[0], False) == HeadingFit.NAME for w in unit_words)
    ):
        matches = {named[0]: Match(HeadingFit.NAME, *named[1:])}
    # Of equal fits, the longest name comes first.
    best = min(matches, key=lambda name: matches[name].fit, default="")
    lacks_unit = "".join(word for word in words if word not in _NEUTRAL["any"]) in WORDS["need_a_unit"]
    # "Loan count" usually stands beside a total, which a count would multiply; "Base correlation" is no rho.
    is_loose = best and matches[best].fit > HeadingFit.NAME and not remarks and {"asset", "rho"}.isdisjoint(words)
    # Nor are "Count (missed payments)" and "Correlation (PD-LGD)", whose remarks say that they are of something else.
    of_others = {name for each in remarks for run, *_ in _runs(each) for name in _fields_of(run)}
    if best in ("count", "rho") and of_others - {best, "id", "borrower", "ead", "asset_class"}:
        matches, is_loose = {best: matches[best]}, True
    if best and (lacks_unit or (is_loose and best in ("count", "rho"))):
        matches[best] = matches[best]._replace(fit=max(matches[best].fit, HeadingFit.MENTION))
    field = best if best and matches[best].fit <= HeadingFit.REMARK else None
    units = frozenset(unit for word in unit_words for unit in _UNITS[word])
    currency = next((_CURRENCIES[word] for word in words if word in _CURRENCIES), "")
    if field:
        # "S&P rating" serves as the rating, and may be meant as the external one too.
        matches = {name: matches[name] for name in (field, "external_rating" * (field == "rating")) if name in matches}
    return Heading(key, frozenset(words), units, currency, field, matches)


@functools.lru_cache(256)
def stated_units(name: str, text: str) -> frozenset[str]:
    """The units in a user's words for a field, such as "percent monthly". They must all suit it."""
    suitable = units_for(name) | _ONLY_IF_STATED.get(name, set())
    found: frozenset[str] = frozenset()
    for word in _joined([word for word in words_of(text) if word not in WORDS["joining"]]):
        meanings = _UNITS.get(word, {"money"} if word in WORDS["money"] else {word}) & suitable
        if not meanings:
            hint = did_you_mean(text, sorted(suitable)) if suitable else "it has none"
            raise InputError(f"{quoted(text)} is no unit of {name}: {hint}")
        found |= meanings
    return found
