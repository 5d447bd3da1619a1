"""The weight and the EL of the part of an IRB row that a guarantor takes over."""

from typing import NamedTuple

import numpy as np

from xlcredit.analysis.capital.pillar1.citations import Citations
from xlcredit.analysis.capital.pillar1.counterparties import guarantor_weight
from xlcredit.analysis.capital.pillar1.cover import Cover, RecognisedGuarantee
from xlcredit.analysis.capital.pillar1.irb_inputs import floored_pd, maturity_in_force, senior_lgd, weight_per_lgd
from xlcredit.portfolio.asset_classes import RETAIL_CLASSES


class DirectClaim(NamedTuple):
    """Per unit of EAD. The weight is NaN where the guarantor is not recognised."""

    rw: np.ndarray
    el: np.ndarray
    # Hold only where the guarantee is used.
    cited: Citations


def direct_claim(cover: Cover, guarantee: RecognisedGuarantee, own_lgd: np.ndarray, cited: Citations) -> DirectClaim:
    """A guarantor with a PD is weighted by the IRB formula, and one without by the standardised approach."""
    loans, classes, draft = cover.loans, guarantee.classes, cited.draft()
    rows, has_pd = guarantee.stated & ~loans.standardised, ~np.isnan(guarantee.pd)
    # The formula peaks near a PD of 30%, so beyond it a worse guarantor would look like a better one.
    weak = cited.cite("guarantee.weak", rows & (guarantee.pd > cited["guarantee.weak"]))
    rated = draft.cite("guarantee.irb", rows & has_pd & ~weak & ~classes.are(*RETAIL_CLASSES))
    unrated = draft.cite("guarantee.standardised", rows & ~has_pd)

    financial, sovereign = classes.are("bank", "large_financial"), classes.are("sovereign")
    advanced = draft.cite("guarantee.own_lgd", rated & loans.approach.are("airb") & ~financial)
    lgd = draft.choose(
        advanced, {"lgd_floor.corporate": ~sovereign & (own_lgd < draft["lgd_floor.corporate"])}, own_lgd
    )
    lgd = senior_lgd(rated & ~advanced, financial | sovereign, draft, lgd)
    draft.cite("guarantee.sovereign", rows & sovereign)
    foundation = ~loans.approach.are("airb") | draft.cite(
        "guarantee.foundation_maturity", rated & financial & loans.approach.are("airb")
    )
    maturity, pd = maturity_in_force(loans, rated, foundation, draft), floored_pd(guarantee.pd, classes, rated, draft)
    rw = lgd * weight_per_lgd(pd, classes, maturity, np.full(len(loans), np.nan), rated, draft)
    rw = np.where(unrated, guarantor_weight(cover, guarantee, unrated, draft), rw)

    ineligible = cited.cite("guarantee.ineligible", rows & ~weak & np.isnan(rw))
    text = "The guarantor was ignored, being near default, a person, or a company with no PD and no agency rating"
    loans.columns.warn(weak | ineligible, "guarantee_ignored", text)
    cited.adopt(guarantee.cited, ~np.isnan(rw))
    return DirectClaim(rw, np.where(rated, pd * lgd, 0), draft)
