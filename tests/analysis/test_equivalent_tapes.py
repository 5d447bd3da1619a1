"""One book, written in different ways, has the same figures in every analysis."""

import numpy as np
import pandas as pd
import pytest

import xlcredit
from tests.analysis.capital.pillar1.mixed_tape import mixed_tape

pytestmark = pytest.mark.filterwarnings("ignore::xlcredit.ResultWarning")

ROWS = 66
AMOUNTS = ["drawn", "undrawn", "collateral_value", "property_value", "prior_liens", "guaranteed", "provision"]
# Powers of two convert without rounding.
RATES = {"EUR": 1, "USD": 0.5, "KWD": 4}
RULES = {"rules": "crr3", "eur_value": 1}
SIMULATED = {"scenarios": 2000, "confidence": 0.99}
PATH = {"factor": [-2, -1], "property price growth": [-30, -10]}
PROJECTED = ["defaults", "ead_stage2", "ead_stage3", "losses", "charge", "write_offs", "ecl", "rwa", "rwa_unlinked"]


def varied(seed):
    """Each row is a borrower of its own, with any approach and cover. Some are in default."""
    tape, row = pd.DataFrame(mixed_tape(ROWS, seed)).drop(columns="borrower"), np.arange(ROWS)
    return tape.assign(
        pd=np.where(row % 7 == seed, 1, tape.pd.clip(lower=0.005)),
        elbe=tape.elbe.where(row % 2 == 0),
        prior_liens=(0.2 * tape.property_value).where(row % 2 == 1),
        origination_pd=0.02,
        repayment="linear",
        sector=np.where(row % 4, "Trade", "Energy"),
        count=1 + row % 3,
        currency=np.array(list(RATES))[row // 3 % 3],
    )


def as_it_is(tape):
    return tape


def row_by_row(tape):
    rows = tape.loc[tape.index.repeat(tape["count"])]
    return rows.assign(id=rows.id + "-" + rows.groupby("id").cumcount().astype(str), count=1)


def in_own_currencies(tape):
    return tape.assign(**{name: tape[name] / tape.currency.map(RATES) for name in AMOUNTS})


BOOK, LATER = varied(1), varied(1).assign(drawn=lambda tape: 1.5 * tape.drawn, pd=varied(2).pd, lgd=0.4)[5:]
DEALS = varied(3).query("pd < 1")[:6].assign(id=list("ABCDEF"))


def figures(function, columns, new=None, added_up=False, **settings):
    def of(written, **options):
        options |= settings | ({} if new is None else {"new": written(new)})
        table = getattr(xlcredit, f"PORTFOLIO_{function}")(written(BOOK), **options)[columns].astype(float)
        return (table.sum() if added_up else table).to_numpy()

    return of


ANALYSES = {
    "rwa": figures("RWA", ["ead", "rwa", "el", "sa_rwa", "covered", "lgd"], by="approach", **RULES),
    "irb": figures("IRB", ["ead", "rwa", "el", "pd"], by="sector"),
    "pillar1 bcbs": figures("PILLAR1", ["value"], rules="bcbs", eur_value=1),
    "pillar1 crr3": figures("PILLAR1", ["value"], **RULES),
    "position": figures("POSITION", ["ead", "rwa", "capital", "provisions", "el"], **RULES, **SIMULATED),
    "change": figures("CHANGE", ["ead", "el", "rwa", "rwa_floored"], LATER, **RULES, **SIMULATED),
    "change by sector": figures("CHANGE", ["ead", "el", "rwa"], LATER, by="sector", **SIMULATED),
    "price": figures(
        "PRICE",
        ["ead", "el", "rwa", "capital", "economic_profit"],
        DEALS,
        added_up=True,
        **{"capital": "regulatory", "margin": 0.02} | RULES | SIMULATED,
    ),
    "limits": figures("LIMITS", ["ead", "new_ead", "headroom_after"], DEALS, by="sector", default_limit=1e7),
    "concentration": figures("CONCENTRATION", ["herfindahl", "largest_ead", "top_share"], **SIMULATED),
    "project": figures("PROJECT", PROJECTED, path=PATH, balance_sheet="runoff", ltv=0.9),
    "project under rules": figures("PROJECT", PROJECTED, path=PATH, **RULES),
    "ecl": figures("ECL", ["ead", "ecl", "ecl_12m", "ecl_lifetime"], by="stage", macro_scenarios=PATH),
}


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize(
    ("written", "options"), [(row_by_row, {}), (in_own_currencies, {"fx_rates": RATES})], ids=["rows", "currencies"]
)
def test_neither_pooling_nor_currencies_change_a_figure(analysis, written, options):
    expected = ANALYSES[analysis](as_it_is)
    assert np.nansum(np.abs(expected)) > 0
    np.testing.assert_allclose(ANALYSES[analysis](written, **options), expected, rtol=1e-9, atol=1e-6)
