"""The portfolio options and their values in plain words, for pages that people read."""

from xlcredit.models.lgd.registry import lgd_models
from xlcredit.reading.field_labels import FIELD_LABELS

OPTIONS = {
    "model": "LGD model",
    "lgd_n": "Certainty about LGD, n",
    "r_rr": "Recovery's systematic loading",
    "rho_eps": "Recovery's loading on default",
    "shock": "Size of the recovery shock",
    "rho_phi": "Correlation of the two factors",
    "clip": "Loss rates held within 0 and 1",
    "r": "Loading on the factor, R",
    "beta": "Loading on the economy, β",
    "theta": "Loading on the borrower, θ",
    **{
        f"{name}_{risk}": f"{symbol} for {risk.upper()}"
        for name, symbol in (("r", "R"), ("beta", "β"), ("theta", "θ"))
        for risk in ("pd", "lgd", "ccf")
    },
    "r_a": "Asset loading",
    "preserve_el": "Hold expected loss fixed",
    "dof": "Degrees of freedom",
    "confidence": "Confidence level",
    "regime": "IRB formula",
    "seed": "Random seed",
    "scenarios": "Simulated years",
    "max_scenarios": "Most simulated years",
    "country_weight": "Weight of the country factor",
    "groups": "Count connected groups",
    "mitigation": "Count guarantees",
    "curves": "Forward curves",
    "unrated": "Loans with no rating",
    "not_rated": "Withdrawn ratings",
    "rescale_rows": "Rescale the matrix's rows",
    "rules": "Pillar 1 rules",
    "approach": "Approach, where a loan has none",
    "eur_value": "Euros to one unit of money",
    "discretions": "National discretions",
    "fx_rates": "Exchange rates",
    "columns": "Columns named",
    "units": "Units named",
    "labels": "Label translations",
    "mapping": "Confirmed mapping",
    "totals": "Rows that may be totals",
    "percent": "Columns in percent",
    "fraction": "Columns in fractions",
    "decimal": "Decimal mark",
    "as_of": "Reporting date",
    "borrower_pd": "A borrower with several PDs",
    "defaulted": "Defaulted loans",
    "pd_multiplier": "What-if: PDs multiplied by",
    "lgd_multiplier": "What-if: LGDs multiplied by",
    "lgd_add": "What-if: added to LGDs",
    "ead_multiplier": "What-if: exposures multiplied by",
    "downgrade": "What-if: grades down",
    "where": "What-if: loans shocked",
    "strict": "Stop at any warning",
}
MODELS = {
    "fixed": "Fixed LGD",
    "beta": "Independent LGD",
    "moodys": "Moody's",
    "folpmers": "Folpmers",
    "li_tunay": "Li-Tunay",
    "miu_ozdemir": "Miu-Ozdemir",
    "frye_jacobs": "Frye-Jacobs",
}
VALUES = {
    "model": {name: MODELS.get(name, model.title) for name, model in lgd_models().items()},
    "copula": {"gaussian": "Gaussian", "t": "Student's t"},
    "regime": {"basel3": "Basel III", "basel2": "Basel II"},
    "rules": {"bcbs": "Final Basel III", "crr3": "EU CRR3"},
    "approach": {"sa": "Standardised", "firb": "Foundation IRB", "airb": "Advanced IRB", "slotting": "Slotting"},
    "sampling": {"auto": "Large names one by one", "loans": "Every loan", "plain": "Every loan, unweighted"},
    "unrated": {"stop": "Stop", "default_only": "Count default only"},
    "not_rated": {"spread": "Spread over the others", "stay": "Keep their rating", "survive": "Never default"},
    "borrower_pd": {"highest": "Takes the highest", "own": "Each loan keeps its own"},
    "defaulted": {"include": "Included", "exclude": "Excluded"},
}


def _spelt_out(name: str) -> str:
    return name.replace("_", " ").capitalize()


def option_label(name: str) -> str:
    return OPTIONS.get(name) or FIELD_LABELS.get(name) or _spelt_out(name)


def value_label(option: str, value: str) -> str:
    return VALUES.get(option, {}).get(value) or _spelt_out(value)
