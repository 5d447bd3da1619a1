"""The words that Pillar 1's columns may hold. Spellings match without regard to case, spaces or punctuation."""

import re
from typing import Any

from xlcredit.errors import InputError, quoted
from xlcredit.parameters import Choice, Text
from xlcredit.portfolio.asset_classes import ASSET_CLASS_NAMES, ASSET_CLASS_SPELLINGS
from xlcredit.portfolio.labels import label_key
from xlcredit.portfolio.vocabulary import Vocabulary


def _words(name: str, help: str, words: dict[str, str], default: str | None = None, refused: str = "") -> Vocabulary:
    spellings = {spelling: word for word, others in words.items() for spelling in others.split(", ") if spelling}
    out_of_scope = tuple(filter(None, refused.split(", ")))
    return Vocabulary(name, help, default, choices=tuple(words), spellings=spellings, out_of_scope=out_of_scope)


APPROACH = _words(
    "approach",
    "Pillar 1's approach for rows that state none: sa, firb, slotting, or airb if not given",
    {
        "sa": "standardised, standardized, standard, STD, STA, standardised approach",
        "firb": "foundation, foundation IRB, IRBF, IRB foundation",
        "airb": "advanced, advanced IRB, IRB advanced",
        "slotting": "supervisory slotting, slotted, slot",
    },
    "airb",
    "SEC-SA, SEC-IRBA, SEC-ERBA, SA-CCR, IMM",
)
SENIORITY = _words(
    "seniority",
    "senior or subordinated",
    {
        "senior": "senior unsecured, senior secured, secured, unsecured, unsubordinated, senior preferred, SNR",
        "subordinated": "sub, junior, subordinate, subordinated debt, mezzanine, senior subordinated, tier 2",
    },
    "senior",
    "equity",
)
SLOT = _words(
    "slot",
    "The supervisory category of specialised lending",
    {
        word: f"{number}, category {number}" + ", defaulted" * (word == "default")
        for number, word in enumerate(("strong", "good", "satisfactory", "weak", "default"), 1)
    },
)
COMMITMENT_TYPE = _words(
    "commitment_type",
    "What the undrawn amount is",
    {
        "commitment": "committed, irrevocable, other commitment",
        "revolving": "revolver, RCF, revolving credit facility",
        "term": "term loan, non-revolving",
        "cancellable": "cancelable, unconditionally cancellable, unconditionally cancelable, UCC, uncommitted",
        "trade": "trade letter of credit, trade LC, documentary credit",
        "performance": "performance bond, performance guarantee, bid bond, transaction related",
        "note_issuance": "NIF, RUF, note issuance facility, underwriting",
        "substitute": "credit substitute, direct credit substitute, financial guarantee, acceptance",
        "none": "",
    },
    refused="derivative, swap, repo",
)
FINANCIAL_KINDS = ("financial", "cash", "gold", "index_equity", "listed_equity", "sovereign_bond", "other_bond")
COLLATERAL_TYPE = _words(
    "collateral_type",
    "receivables, real_estate, physical, cash, gold, index_equity, listed_equity, or financial with a haircut",
    {
        "financial": "financial collateral, securities",
        "cash": "deposit, deposits, cash deposit",
        "gold": "",
        "index_equity": "main index equity, main index shares",
        "listed_equity": "listed shares",
        "sovereign_bond": "government bond",
        "other_bond": "corporate bond, bank bond",
        "receivables": "receivable, trade receivables",
        "real_estate": "property, immovable property, residential property, commercial property, "
        "residential real estate, commercial real estate, RRE, CRE",
        "physical": "other physical, physical collateral, equipment",
        "ineligible": "",
        "none": "unsecured",
    },
)
PROPERTY_TYPE = _words(
    "property_type",
    "residential, commercial, income_residential, income_commercial, adc or adc_presold",
    {
        "residential": "RRE, residential real estate, residential property",
        "commercial": "CRE, commercial real estate, commercial property",
        "income_residential": "income producing residential, IPRRE",
        "income_commercial": "income producing commercial, IPCRE",
        "adc": "land, development, construction",
        "adc_presold": "",
        "none": "",
    },
)
SPECIALISED = ("specialised", "pre_operational", "high_quality")
TREATMENT = _words(
    "treatment",
    "Special treatments, with commas between, such as short_term, own_currency or pre_operational",
    {
        "sme": "",
        "non_bank_financial": "",
        "specialised": "specialized, specialised lending, project finance, object finance, commodity finance",
        "pre_operational": "",
        "high_quality": "",
        "infrastructure": "",
        "leasing": "lease",
        "short_term": "",
        "trade_finance": "",
        "own_currency": "",
        "standardised_guarantor": "",
        "payroll": "pension",
        "none": "",
    },
    refused="equity, securitisation, securitization, derivative, derivatives, repo, fund, covered bond, "
    "purchased receivables",
)
GUARANTOR_CLASS = Choice("guarantor_class", "", None, choices=ASSET_CLASS_NAMES, spellings=ASSET_CLASS_SPELLINGS)

# The buckets of the standardised tables, as their keys end. A bank with no agency rating has one of the grades.
AGENCY_RATINGS = ("aa", "a", "bbb", "bb", "b", "ccc")
BANK_GRADES = ("grade_a_plus", "grade_a", "grade_b", "grade_c")
_RATING_PATTERNS = {
    "aa": r"aaa|aa[+\-123]?|cqs ?1",
    "a": r"a[+\-123]?|cqs ?2",
    "bbb": r"bbb[+-]?|baa[123]?|cqs ?3",
    "bb": r"bb[+-]?|ba[123]?|cqs ?4",
    "b": r"b[+\-123]?|cqs ?5",
    "ccc": r"ccc[+-]?|cc|c|caa[123]?|ca|below b-|cqs ?6",
    "default": r"d|sd|rd|default",
    "unrated": r"nr|wr|unrated|not rated|none",
    **{
        grade: rf"(?:grade|scra|scra grade)[ _]{letter}"
        for grade, letter in zip(BANK_GRADES, (r"a\+", *"abc"), strict=True)
    },
}


class AgencyRating(Text):
    """Parses to a bucket. Unlike other words, a rating's punctuation counts: A1 is Moody's, and A-1 is short term."""

    choices = tuple(_RATING_PATTERNS)

    def accepts(self) -> str:
        return "a long-term rating such as BBB-, Baa3 or CQS 3; unrated; or for a bank Grade A+, A, B or C"

    def convert(self, value: Any) -> str:
        key = label_key(super().convert(value))
        for bucket, pattern in _RATING_PATTERNS.items():
            if re.fullmatch(pattern, key):
                return bucket
        raise InputError(f"{self.name} is {quoted(value)}: give {self.accepts()}")


EXTERNAL_RATING = AgencyRating(
    "external_rating",
    "An agency's long-term rating, or an unrated bank's grade, such as Grade A; D is in default",
    None,
)


def is_agency_rating(text: str) -> bool:
    return any(re.fullmatch(pattern, label_key(text)) for pattern in _RATING_PATTERNS.values())
