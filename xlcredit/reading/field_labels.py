"""Each field of a tape in plain words. Workbooks show these, and a mapping may use them in place of the names."""

from xlcredit.portfolio.labels import column_name
from xlcredit.reading.fields import FIELDS

_NOT_AS_SPELT = {
    "id": "Facility",
    "ead": "Exposure at default",
    "ccf": "Credit conversion factor",
    "ccf_sd": "Standard deviation of CCF",
    "limit_id": "Shared limit",
    "pd": "Probability of default",
    "lgd": "Loss given default",
    "lgd_sd": "Standard deviation of LGD",
    "downturn_lgd": "Downturn LGD",
    "rho": "Asset correlation",
    "origination_pd": "PD at origination",
    "eir": "Effective interest rate",
    "elbe": "Best estimate of loss",
    "guarantor_pd": "Guarantor's PD",
    "count": "Borrowers in a row",
}
# Users' saved mappings hold these, so a released label never changes.
FIELD_LABELS = {name: _NOT_AS_SPELT.get(name) or name.replace("_", " ").capitalize() for name in FIELDS}
_FIELDS_BY_TEXT = {column_name(label): name for name, label in FIELD_LABELS.items()} | {name: name for name in FIELDS}


def field_named(text: str) -> str | None:
    """The field that has this name or this label."""
    return _FIELDS_BY_TEXT.get(column_name(text))
