"""The standardised weight of a senior, unsecured claim on a borrower or on a guarantor."""

import numpy as np

from xlcredit.analysis.capital.pillar1 import terms
from xlcredit.analysis.capital.pillar1.citations import Citations
from xlcredit.analysis.capital.pillar1.columns import Words
from xlcredit.analysis.capital.pillar1.cover import Cover, RecognisedGuarantee

Cases = dict[str, np.ndarray | bool]


def _by_rating(table: str, rows: np.ndarray, rating: Words, buckets: tuple[str, ...] = terms.AGENCY_RATINGS) -> Cases:
    return {f"sa.{table}.{bucket}": rows & rating.are(bucket) for bucket in buckets}


def _sovereigns(rows: np.ndarray, rating: Words, own_currency: np.ndarray) -> Cases:
    return {
        "sa.own_currency": rows & own_currency,
        **_by_rating("sovereign", rows, rating),
        "sa.sovereign.unrated": rows,
    }


def _banks(table: str, rows: np.ndarray, rating: Words) -> Cases:
    """A bank that has been given no better grade is of grade C."""
    return _by_rating(table, rows, rating, (*terms.AGENCY_RATINGS, *terms.BANK_GRADES)) | {f"sa.{table}.grade_c": rows}


def borrower_weight(cover: Cover, rating: Words, rows: np.ndarray, cited: Citations) -> np.ndarray:
    loans, treated = cover.loans, cover.loans.treated
    banks = loans.classes.are("bank", "large_financial") & ~treated["non_bank_financial"]
    graded = rating.are(*terms.BANK_GRADES)
    loans.columns.refuse(graded & ~banks, "external_rating is a bank's grade, but asset_class is not bank")
    ungraded = rows & banks & ~graded & ~rating.are(*terms.AGENCY_RATINGS)
    loans.lacks(ungraded, "external_rating has no rating or grade for a bank", "the bank is of grade C")
    if not loans.columns.has("external_rating"):
        sovereigns = loans.classes.are("sovereign") & ~treated["own_currency"]
        text = "The tape has no external_rating, so a sovereign or a standardised corporate is unrated"
        loans.columns.warn(rows & (sovereigns | (loans.standardised & loans.corporate)), "unrated_assumed", text)
    too_large = _above_retail_limit(cover, rows & loans.retail, cited)
    retail, person = loans.retail & ~too_large, loans.retail & ~loans.sme
    # The 80% weight and the infrastructure factor exclude each other, and the factor gives less.
    supported = treated["infrastructure"] & ("support.infrastructure" in cited)
    cases: Cases = {
        **_sovereigns(loans.classes.are("sovereign"), rating, treated["own_currency"]),
        **_banks("bank_short", banks & treated["short_term"], rating),
        **_banks("bank", banks, rating),
        "sa.retail.payroll": retail & person & treated["payroll"],
        "sa.retail.transactor": retail & loans.classes.are("transactor"),
        "sa.retail.regulatory": retail,
        "sa.retail.other": person,
        **_by_rating("corporate", rows, rating),
        "sa.specialised.pre_operational": loans.specialised & treated["pre_operational"],
        "sa.specialised.high_quality": loans.specialised & treated["high_quality"] & ~supported,
        "sa.specialised.other": loans.specialised,
        "sa.floor_relief.corporate": _relieved_in_the_floor(cover),
        "sa.sme": loans.sme,
        "sa.corporate.unrated": True,
    }
    return cited.choose(rows, cases)


def _relieved_in_the_floor(cover: Cover) -> np.ndarray | bool:
    loans, limit = cover.loans, "sa.floor_relief.corporate_pd"
    return limit in loans.rulebook and ~loans.standardised & ~loans.retail & (loans.pd <= loans.rulebook[limit])


def _above_retail_limit(cover: Cover, rows: np.ndarray, cited: Citations) -> np.ndarray:
    loans = cover.loans
    if "sa.retail.amount_owed" in cited:
        amounts = np.maximum(loans.drawn - np.fmax(cover.property_value, 0) * cover.residential, 0)
    else:
        # Real estate is a class of its own, where a person has one weight whatever is owed.
        real_estate = ~cover.property_type.blank & ~cover.property_type.are("none")
        amounts, rows = loans.standard_ead * (loans.retail & ~real_estate), rows & ~loans.classes.are("mortgage")
    above = cited.cite("sa.retail.limit", rows & (loans.euros_owed(amounts, rows) > cited["sa.retail.limit"]))
    cited.cite("sa.retail.amount_owed", above)
    return above


def guarantor_weight(cover: Cover, guarantee: RecognisedGuarantee, rows: np.ndarray, cited: Citations) -> np.ndarray:
    """NaN for a guarantor that is not eligible: one in default, a person, or a company with no agency rating."""
    classes, rating = guarantee.classes, guarantee.rating
    cases: Cases = {
        **_sovereigns(classes.are("sovereign"), rating, cover.loans.treated["own_currency"]),
        **_banks("bank", classes.are("bank", "large_financial"), rating),
        **_by_rating("corporate", classes.are("corporate", "hvcre"), rating),
    }
    return cited.choose(rows & ~rating.are("default") & (guarantee.pd != 1), cases)
