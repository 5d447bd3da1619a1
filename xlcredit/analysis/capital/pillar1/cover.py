"""What protects each row: its property, its collateral after haircuts, and its guarantee."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlcredit.analysis.capital.pillar1 import terms
from xlcredit.analysis.capital.pillar1.citations import Citations
from xlcredit.analysis.capital.pillar1.columns import Words
from xlcredit.analysis.capital.pillar1.loans import ClassifiedLoans
from xlcredit.portfolio.labels import Labels

# The rule tables' haircuts on financial collateral are for this many days.
_HAIRCUT_DAYS = 10


def share_of(cover: np.ndarray, exposure: np.ndarray | float) -> np.ndarray:
    """The share of an exposure that is covered. Any cover is enough for none."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(cover > 0, np.minimum(cover / exposure, 1), 0)


@dataclass(frozen=True)
class RecognisedGuarantee:
    """`amount` is after any mismatch, and 0 where there is no guarantee."""

    stated: np.ndarray
    amount: np.ndarray
    classes: Words
    # NaN where direct claims on the guarantor are standardised.
    pd: np.ndarray
    rating: Words
    cited: Citations


class Cover:
    def __init__(self, loans: ClassifiedLoans) -> None:
        self.loans, self.columns, self.rulebook = loans, loans.columns, loans.rulebook

    @cached_property
    def _stated_kind(self) -> Words:
        value = self.columns["collateral_value"]
        kind = self.columns.words(terms.COLLATERAL_TYPE)
        self.columns.refuse((value > 0) & kind.blank, "collateral_type is empty, but there is a collateral_value")
        self.columns.refuse((value > 0) & kind.are("none"), "collateral_type is none, but there is a collateral_value")
        valued = ~np.isnan(value) | (kind.are("real_estate") & ~np.isnan(self.columns["property_value"]))
        unvalued = ~valued & ~kind.blank & ~kind.are("none", "ineligible")
        needed = self.loans.approach.are("firb") | (self.loans.standardised & kind.are(*terms.FINANCIAL_KINDS))
        self.columns.refuse(unvalued & needed, "collateral_value is empty, but there is a collateral_type")
        self.columns.warn(unvalued, "collateral_assumed", "collateral_value is empty, so the collateral does not count")
        return kind

    @cached_property
    def property_value(self) -> np.ndarray:
        """NaN where it is not given."""
        value, pledged = self.columns["property_value"], self._stated_kind.are("real_estate")
        return np.where(np.isnan(value) & pledged, self.columns["collateral_value"], value)

    @cached_property
    def property_type(self) -> Words:
        kind, classes = self.columns.words(terms.PROPERTY_TYPE), self.loans.classes
        kind = kind.but(kind.blank & classes.are("mortgage"), "residential")
        text = "property_type is empty, so in the standardised RWA an hvcre loan is for land or construction (adc)"
        self.columns.warn(kind.blank & classes.are("hvcre"), "property_type_assumed", text)
        kind = kind.but(kind.blank & classes.are("hvcre"), "adc")
        unknown = kind.blank & (self.property_value > 0)
        text = "property_type is empty, so the property counts as commercial, or in specialised lending not at all"
        self.columns.warn(unknown, "property_type_assumed", text)
        return kind.but(unknown & ~self.loans.specialised, "commercial")

    @cached_property
    def residential(self) -> np.ndarray:
        return self.property_type.are("residential", "income_residential")

    @cached_property
    def collateral_type(self) -> Words:
        """A property is also the row's collateral if it names no other, unless the loan lives off that property."""
        kind = self._stated_kind
        return kind.but(kind.blank & self.property_type.are("residential", "commercial"), "real_estate")

    @cached_property
    def financial(self) -> np.ndarray:
        return self.collateral_type.are(*terms.FINANCIAL_KINDS)

    @cached_property
    def collateral(self) -> tuple[np.ndarray, Citations]:
        """Its value after haircuts, prior liens and any mismatch."""
        columns, kind, cited = self.columns, self.collateral_type, Citations(self.rulebook, len(self.loans))
        value, real_estate = columns["collateral_value"], kind.are("real_estate")
        value = np.fmax(np.where(np.isnan(value) & real_estate, self.property_value, value), 0)
        rows = value > 0
        if not rows.any():
            return value, cited
        fixed = {f"haircut.{word}": kind.are(word) for word in ("receivables", "real_estate", "physical", "ineligible")}
        haircut = cited.choose(rows, dict(fixed), 0)
        haircut *= cited.choose(rows & kind.are("physical"), {"haircut.leasing": self.loans.treated["leasing"]}, 1)
        market = self._market_haircut(rows & self.financial, cited)
        market += cited.choose(columns.in_another_currency("protection_currency", rows), {"haircut.currency": True}, 0)
        cited.cite("haircut.holding_period", (market > 0) & (market < 1))
        haircut += market * np.sqrt(cited["haircut.holding_period"] / _HAIRCUT_DAYS)
        liens = columns.amounts("prior_liens") * real_estate
        cited.cite("cover.prior_liens", rows & (liens > 0))
        return self._while_it_lasts(np.maximum(value * (1 - haircut) - liens, 0), cited), cited

    def _market_haircut(self, rows: np.ndarray, cited: Citations) -> np.ndarray:
        columns, kind = self.columns, self.collateral_type
        if not rows.any():
            return np.zeros(len(rows))
        stated = columns["collateral_haircut"]
        is_stated = cited.cite("haircut.stated", rows & ~np.isnan(stated))
        rows = rows & ~is_stated
        text = (
            "collateral_type is financial with no collateral_haircut, so it takes that of listed shares, the highest "
            "(write cash for cash)"
        )
        columns.warn(rows & kind.are("financial"), "collateral_assumed", text)
        plain = {f"haircut.{word}": kind.are(word) for word in terms.FINANCIAL_KINDS if not word.endswith("bond")}
        haircut = cited.choose(rows, dict(plain), np.where(is_stated, stated, 0))
        bonds = rows & kind.are("sovereign_bond", "other_bond")
        if not bonds.any():
            return haircut
        rating, years = (
            columns.words(terms.EXTERNAL_RATING.but(name="collateral_rating"), bonds),
            columns["collateral_maturity"],
        )
        for name, empty in (("collateral_rating", rating.blank), ("collateral_maturity", np.isnan(years))):
            columns.refuse(bonds & empty, f"{name} is empty, and a bond needs it or a collateral_haircut")
        for issuer in ("sovereign_bond", "other_bond"):
            for table, ratings in (("aa", ["aa"]), ("bbb", ["a", "bbb"]), ("bb", ["bb"])):
                if self.rulebook.bands(prefix := f"haircut.{issuer}.{table}"):
                    these = bonds & kind.are(issuer) & rating.are(*ratings)
                    haircut, bonds = cited.banded(prefix, these, years, haircut), bonds & ~these
        return cited.choose(bonds, {"haircut.ineligible": True}, haircut)

    def _while_it_lasts(self, amount: np.ndarray, cited: Citations) -> np.ndarray:
        """Protection that ends before the loan counts for (t − 0.25) / (T − 0.25) of the part that it covers."""
        if not self.columns.has("protection_maturity"):
            return amount
        lasts, needed = self.columns["protection_maturity"], self.columns["maturity"]
        stated = (amount > 0) & ~np.isnan(lasts)
        self.columns.refuse(
            stated & np.isnan(needed), "maturity is empty, so protection_maturity cannot be compared with it"
        )
        needed, least = np.minimum(needed, cited["cover.mismatch"]), cited["cover.shortest"]
        early = stated & (lasts < needed)
        void = cited.cite("cover.shortest", early & (lasts <= least))
        reduced = cited.cite("cover.mismatch", early & ~void)
        with np.errstate(divide="ignore", invalid="ignore"):
            counted = np.minimum(amount, self.loans.drawn + self.loans.undrawn) * (lasts - least) / (needed - least)
        return np.where(void, 0, np.where(reduced, counted, amount))

    @cached_property
    def guarantee(self) -> RecognisedGuarantee | None:
        columns, cited = self.columns, Citations(self.rulebook, len(self.loans))
        amount = columns.amounts("guaranteed")
        named = ~np.isnan(columns["guarantor_pd"]) | ~columns["guarantor_rating"].blank
        text = "guaranteed is empty, so the row's guarantor does not count"
        columns.warn(named & np.isnan(columns["guaranteed"]), "guarantee_assumed", text)
        if not (rows := amount > 0).any():
            return None
        classes = columns.words(terms.GUARANTOR_CLASS, rows)
        columns.warn(
            rows & classes.blank, "guarantee_assumed", "guarantor_class is empty, so the guarantor is a corporate"
        )
        classes = classes.but(classes.blank, "corporate")
        own_currency = classes.are("sovereign") & self.loans.treated["own_currency"]
        columns.refuse(
            rows & ~named & ~own_currency,
            "guarantor_pd and guarantor_rating are empty, but there is a guaranteed amount",
        )
        pd, rating = self._guarantor(rows)
        amount *= 1 - cited.choose(
            columns.in_another_currency("protection_currency", rows), {"guarantee.currency": True}, 0
        )
        return RecognisedGuarantee(rows, self._while_it_lasts(amount, cited), classes, pd, rating, cited)

    def _guarantor(self, rows: np.ndarray) -> tuple[np.ndarray, Words]:
        """A guarantor_rating in the rating scale gives a PD, and one that is written as an agency's gives a weight."""
        pd, scale = self.columns["guarantor_pd"], self.loans.portfolio.rating_scale
        ratings: Labels = self.columns["guarantor_rating"]
        internal = np.zeros(len(rows), bool)
        if scale is not None:
            of_scale = scale.pds_of(ratings)
            pd = np.where(np.isnan(pd), of_scale, pd)
            internal = ~np.isnan(of_scale) & ~np.array(list(map(terms.is_agency_rating, ratings.names)))[ratings.codes]
        rating = self.columns.words(terms.EXTERNAL_RATING.but(name="guarantor_rating"), rows & ~internal)
        return np.where(self.loans.treated["standardised_guarantor"], np.nan, pd), rating
