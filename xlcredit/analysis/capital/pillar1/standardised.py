"""The standardised approach, for every row: its own approach for some, and the output floor's base for the rest."""

import numpy as np

from xlcredit.analysis.capital.pillar1 import terms
from xlcredit.analysis.capital.pillar1.citations import Citations
from xlcredit.analysis.capital.pillar1.columns import Words
from xlcredit.analysis.capital.pillar1.counterparties import borrower_weight, guarantor_weight
from xlcredit.analysis.capital.pillar1.cover import Cover, share_of
from xlcredit.analysis.capital.pillar1.real_estate import secured_weight
from xlcredit.analysis.capital.pillar1.support import supporting_factor
from xlcredit.analysis.capital.pillar1.weighted import Weighted
from xlcredit.portfolio.asset_classes import ASSET_CLASS_NAMES


def standardised(cover: Cover) -> Weighted:
    loans, cited = cover.loans, Citations(cover.rulebook, len(cover.loans))
    nothing = np.full(len(loans), np.nan)
    rating = loans.columns.words(terms.EXTERNAL_RATING)
    defaulted = _in_default(cover, rating, cited)
    provision = loans.columns.amounts("provision")
    ead, exposure = _net_exposure(cover, provision, cited)

    collateral, of_collateral = cover.collateral
    cited.adopt(of_collateral, cover.financial)
    collateral = collateral * cover.financial
    cited.cite("sa.collateral", collateral > 0)
    guarantee, of_guarantor = cover.guarantee, cited.draft()
    guarantor_rw = nothing if guarantee is None else guarantor_weight(cover, guarantee, guarantee.stated, of_guarantor)
    guaranteed = np.zeros(len(loans)) if guarantee is None else guarantee.amount * ~np.isnan(guarantor_rw)

    weight = _performing_weight(cover, rating, ~defaulted, exposure, cited)
    if defaulted.any():
        weight = np.where(
            defaulted, _defaulted_weight(cover, defaulted, provision, collateral + guaranteed, cited), weight
        )
    factor = supporting_factor(cover, ~defaulted, cited)

    # Collateral comes first, since the part that it secures has no weight at all.
    secured = share_of(collateral, exposure)
    covered = np.minimum(share_of(guaranteed, exposure), 1 - secured) * (guarantor_rw < weight * factor)
    if guarantee is not None:
        eligible = ~np.isnan(guarantor_rw)
        cited.adopt(guarantee.cited, eligible)
        cited.adopt(of_guarantor, cited.cite("guarantee.standardised", covered > 0), of_guarantor=True)
        cited.cite("guarantee.no_benefit", (guaranteed > 0) & (covered == 0))
        cited.cite("guarantee.ineligible", guarantee.stated & ~eligible)
        text = "The guarantor is in default, is a person or is a company with no agency rating, so it is not eligible"
        loans.columns.warn(guarantee.stated & ~eligible & loans.standardised, "guarantee_ignored", text)
    cited.cite("cover.nominal", (loans.undrawn > 0) & ((secured > 0) | (covered > 0)))
    weight = weight * (1 - share_of(secured, 1 - covered))
    guarantor_rw = np.where(covered > 0, guarantor_rw, np.nan)
    return Weighted(ead, covered, weight, guarantor_rw, factor, nothing, nothing, nothing, nothing, defaulted, cited)


def _net_exposure(cover: Cover, provision: np.ndarray, cited: Citations) -> tuple[np.ndarray, np.ndarray]:
    """The EAD, and the exposure that cover is measured against. A provision comes off the drawn amount first."""
    loans, (ccf, of_ccf) = cover.loans, cover.loans.standard_ccf
    cited.adopt(of_ccf, loans.undrawn > 0)
    cited.cite("sa.net", provision > 0)
    too_much = provision > (loans.drawn + loans.undrawn) * (1 + 1e-9)
    loans.columns.warn(too_much, "provision_above_exposure", "provision is above the exposure")
    drawn = np.maximum(loans.drawn - provision, 0)
    undrawn = np.maximum(loans.undrawn - np.maximum(provision - loans.drawn, 0), 0)
    ead = drawn + ccf * undrawn
    return ead, drawn + undrawn if "cover.nominal" in cited else ead


def _in_default(cover: Cover, rating: Words, cited: Citations) -> np.ndarray:
    """An IRB row's PD decides. A standardised row may have no PD, so any sign of default counts."""
    loans, columns = cover.loans, cover.columns
    late = columns["days_past_due"] > cited["sa.default.days"]
    marked = late | (columns["stage"] == 3) | rating.are("default")
    defaulted = (loans.pd == 1) | (loans.approach.are("slotting") & loans.slot.are("default"))
    text = "days_past_due, stage or external_rating says that the row is in default, but its pd or slot does not"
    columns.warn(marked & ~defaulted & ~loans.standardised, "default_flag", text)
    cited.cite("sa.default.days", late & loans.standardised)
    defaulted |= marked & loans.standardised
    if loans.borrower_pd == "highest" and defaulted.any() and len(loans.portfolio.obligors) < len(loans):
        unit = loans.portfolio.obligors.of_facility * len(ASSET_CLASS_NAMES) + loans.classes.codes
        defaulted |= loans.standardised & ~loans.retail & np.isin(unit, unit[defaulted])
    return defaulted


def _performing_weight(
    cover: Cover, rating: Words, rows: np.ndarray, exposure: np.ndarray, cited: Citations
) -> np.ndarray:
    loans, of_borrower = cover.loans, cited.draft()
    junior = loans.subordinated & ~loans.classes.are("sovereign")
    unsecured = borrower_weight(cover, rating, rows & ~junior, of_borrower)
    weight = secured_weight(cover, rows & ~junior, unsecured, of_borrower, exposure, cited)
    weight = cited.choose(rows, {"sa.subordinated": junior}, weight)
    people = rows & loans.retail & ~loans.sme & ~cover.property_type.are("income_commercial", "adc", "adc_presold")
    mismatched = loans.columns.in_another_currency("income_currency", people)
    weight *= cited.choose(mismatched, {"sa.currency_mismatch": True}, 1)
    return cited.choose(mismatched, {"sa.currency_mismatch_cap": weight > cited["sa.currency_mismatch_cap"]}, weight)


def _defaulted_weight(
    cover: Cover, rows: np.ndarray, provision: np.ndarray, protected: np.ndarray, cited: Citations
) -> np.ndarray:
    loans, kind = cover.loans, cover.property_type
    # Basel sets provisions against the amount outstanding, and the EU against the unsecured exposure value.
    differs = rows & ((protected > 0) | (loans.undrawn > 0)) & (provision > 0)
    unsecured = 1 - share_of(protected, loans.drawn + loans.undrawn)
    exposure_value = (loans.drawn + loans.standard_ccf[0] * loans.undrawn) * unsecured
    base = np.where(cited.cite("sa.default.of_unsecured", differs), exposure_value, loans.drawn)
    provided = np.round(share_of(provision, base), 12)
    half = "sa.default.half_provided_from"
    cases: dict[str, np.ndarray | bool] = {
        "sa.default.half_provided": half in cited and provided >= cited[half],
        "sa.default.residential": kind.are("residential"),
        "sa.default.commercial": kind.are("commercial") & (cover.property_value > 0),
        "sa.default.provided": provided >= cited["sa.default.provided_from"],
        "sa.default.unprovided": True,
    }
    return cited.choose(rows, cases)
