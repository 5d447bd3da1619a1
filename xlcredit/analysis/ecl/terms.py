"""The columns that only ECL uses, checked against each row's stage."""

import numpy as np

from xlcredit.analysis.ecl.losses import MAX_YEARS, REPAYMENTS, Terms
from xlcredit.analysis.ecl.stages import Staging
from xlcredit.analysis.messages import RowChecks
from xlcredit.errors import InputError, did_you_mean, quoted
from xlcredit.models.rating_moves import NO_RATING
from xlcredit.portfolio.facts import Facilities
from xlcredit.portfolio.labels import label_key
from xlcredit.portfolio.ratings import TransitionMatrix, means_not_rated
from xlcredit.portfolio.remarks import counted, money

REPAYMENT_SPELLINGS = {
    "interest only": "bullet",
    "revolving": "bullet",
    "amortising": "linear",
    "amortizing": "linear",
    "straight line": "linear",
    "equal principal": "linear",
    "level payment": "annuity",
}
# Beyond these, percentages were more likely read as fractions. No book's typical PD has fallen tenfold.
_DOUBTFUL_FALL_IN_PD, _DOUBTFUL_EIR = 10, 0.5


def maturity_advice(facilities: Facilities) -> str:
    """A tape that has its maturities in another form must not be told to overwrite them."""
    return " ".join(facilities.warnings_of("maturity")) or "give it, or fill such rows with the option maturity"


class TermsReview(RowChecks):
    """Refuses what ECL cannot do without, and collects notes and warnings on the rest."""

    def __init__(self, facilities: Facilities, stage: np.ndarray) -> None:
        super().__init__(facilities)
        self._stage, self._performing = stage, stage != 3
        self.notes: list[str] = []
        self.warnings += facilities.warnings_of("stage", "origination_pd", "days_past_due", "eir", "repayment")

    def review_stages(self, pd: np.ndarray, staging: Staging) -> None:
        facilities, stage = self.facilities, self._stage
        given, origination_pd, days = facilities.stage, facilities.origination_pd, facilities.days_past_due
        backstop = np.select([(pd == 1) | (days >= staging.default_days), days > staging.sicr_days], [3, 2])
        self.warn(
            stage < backstop,
            "stage_kept",
            "The stage given was kept, though days past due or a PD of 100% imply a later one",
        )
        ended = (facilities.maturity == 0) & self._performing & (facilities.exposure > 0)
        self.warn(
            ended,
            "zero_maturity",
            "maturity is 0, so ECL is 0 (give the time for which the exposure is expected to last)",
        )
        if not (facilities.has("stage") or facilities.has("origination_pd")):
            self.notes.append("The tape has neither stage nor origination_pd, so no rise in PD leads to stage 2.")
            return
        untested = np.isnan(given) & np.isnan(origination_pd) & (stage == 1)
        self.warn(
            untested,
            "stage_untested",
            "There is neither a stage nor an origination_pd, so stage 1 was taken with no test of PD",
        )
        tested = np.isnan(given) & ~np.isnan(origination_pd)
        fallen = tested & (origination_pd > _DOUBTFUL_FALL_IN_PD * pd)
        if 2 * np.count_nonzero(fallen) > np.count_nonzero(tested):
            self.warn(
                fallen,
                "rate_unit",
                f"origination_pd is over {_DOUBTFUL_FALL_IN_PD} times pd, which keeps loans out of stage 2 "
                "(if it holds percentages, add origination_pd to the option percent)",
            )

    def terms(self, matrix: TransitionMatrix | None, unrated: str, periods_per_year: int, timing: float) -> Terms:
        facilities, performing = self.facilities, self._performing
        eir, repayment = facilities.eir, self._repayment()
        if facilities.has("eir"):
            self.refuse(performing & np.isnan(eir), "eir is empty; give it, or fill such rows with the option eir")
        else:
            self.notes.append("There is no eir, so losses are not discounted.")
        self.warn(
            performing & (eir >= _DOUBTFUL_EIR),
            "rate_unit",
            f"eir was read as {_DOUBTFUL_EIR:.0%} or more (if it holds percentages, add eir to the option percent)",
        )
        undated = performing & np.isnan(facilities.maturity)
        advice = maturity_advice(facilities)
        self.refuse(undated & (self._stage == 2), f"a stage 2 loan needs a maturity; {advice}")
        self.refuse(
            undated & (repayment != REPAYMENTS.index("bullet")), f"a loan that amortises needs a maturity; {advice}"
        )
        if undated.any():
            self.notes.append("Stage 1 rows with no maturity are taken to last at least a year.")
        rating, later_pds = (None, None) if matrix is None else self._later_pds(matrix, unrated)
        # A stage 3 loss has happened, so those rows take no part in the years ahead.
        maturity = np.where(performing, facilities.maturity, 0)
        return Terms(maturity, np.nan_to_num(eir), repayment, rating, later_pds, periods_per_year, timing)

    def _repayment(self) -> np.ndarray:
        labels, needed = self.facilities.repayment, self._performing
        if self.facilities.has("repayment"):
            self.refuse(needed & labels.blank, "repayment is empty; give it, or fill such rows with the option")
        else:
            self.notes.append("There is no repayment column or option, so every loan is repaid whole at maturity.")
        kinds = np.zeros(len(labels.names), np.int64)
        for code in dict.fromkeys(labels.codes[needed & ~labels.blank].tolist()):
            text = labels.names[code]
            word = label_key(text.replace("_", " ").replace("-", " "))
            kind = REPAYMENT_SPELLINGS.get(word, word)
            if kind not in REPAYMENTS:
                self.refuse(labels.codes == code, f"repayment is {quoted(text)}: {did_you_mean(text, REPAYMENTS)}")
            kinds[code] = REPAYMENTS.index(kind)
        return kinds[labels.codes]

    def _later_pds(self, matrix: TransitionMatrix, unrated: str) -> tuple[np.ndarray, np.ndarray]:
        ratings, performing = self.facilities.rating, self._performing
        for code, rating in enumerate(ratings.names):
            if matrix.is_default(rating):
                cause = f"The rating {quoted(rating)} is the matrix's default, but the stage is not 3"
                self.warn(performing & (ratings.codes == code), "stage_kept", cause)
        lasting = performing & (self.facilities.maturity > 1)
        is_rated = np.array([bool(name) and not means_not_rated(name) for name in ratings.names])[ratings.codes]
        self._review_unrated(lasting & ~is_rated, unrated)
        pds, states = matrix.yearly_pds(MAX_YEARS), np.full(len(ratings.names), NO_RATING)
        for code in dict.fromkeys(ratings.codes[lasting & is_rated].tolist()):
            rating = ratings.names[code]
            try:
                states[code] = len(pds) if matrix.is_default(rating) else matrix.state(rating)
            except InputError as error:
                self.refuse(lasting & (ratings.codes == code), str(error))
        return states[ratings.codes], np.vstack([pds, np.ones(MAX_YEARS)])

    def _review_unrated(self, rows: np.ndarray, unrated: str) -> None:
        need = "transition_matrix needs the rating of a loan that lasts over a year"
        if not self.facilities.has("rating"):
            self.refuse(rows, f'{need}: add the column rating, or name it with columns="rating=..."')
        if unrated == "stop":
            self.refuse(rows, f"{need}: give one, or set unrated=default_only to keep its PD in every year")
        if rows.any():
            self.notes.append(
                f"The first year's PD holds in every year on {counted(rows.sum(), 'unrated row')}, with an EAD of "
                f"{money(self.facilities.exposure[rows].sum())}."
            )
