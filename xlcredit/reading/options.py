"""The options that say how a tape is read, checked and in a form that can key the cache."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from xlcredit.errors import InputError, did_you_mean, quoted
from xlcredit.portfolio.facts import ESSENTIALS
from xlcredit.portfolio.labels import column_name, label_key, text_of
from xlcredit.portfolio.ratings import RatingScale
from xlcredit.reading.dates import reporting_day
from xlcredit.reading.field_labels import field_named
from xlcredit.reading.fields import FIELDS, RATES, stated_units
from xlcredit.reading.fx_rates import read_fx_rates
from xlcredit.reading.pairs import read_pairs
from xlcredit.reading.scales import read_scale
from xlcredit.reading.tables import Grid, read_table

UNUSED = "none"
# In a mapping, what the tape could not settle.
UNSETTLED = "?"


@dataclass(frozen=True)
class ReadOptions:
    # From a field to the heading of its column, or to UNUSED; and to its unit, as the user worded it.
    columns: Mapping[str, str]
    units: Mapping[str, str]
    # From a rate's field, or "all", to "percent" or "fraction".
    rate_units: Mapping[str, str]
    # By field, and then by the `label_key` of the bank's label.
    labels: Mapping[str, Mapping[str, str]]
    # The rows of `mapping`, each by its column's name, if it is given.
    mapping: list[dict[str, Any]] | None
    # The options that have a field's name, and fill it.
    fillers: Mapping[str, Any]
    rating_scale: RatingScale | None
    # Whether the scale also orders or downgrades ratings, so that it is of use even if every row has a PD.
    scale_orders_ratings: bool
    # By each currency's `label_key`.
    fx_rates: Mapping[str, float] | None
    # A spreadsheet's day number.
    as_of: float | None
    # Which of ead, pd and lgd a row must have.
    needs: tuple[str, ...]
    totals: str | None
    decimal: str | None
    sheet: str | None
    encoding: str | None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "ReadOptions":
        scale, fx_rates, mapping, encoding = map(options.get, ("rating_scale", "fx_rates", "mapping", "encoding"))
        rate_units = _rate_units(options.get("percent"), options.get("fraction"))
        units = _by_field(options.get("units"), "units", 'units: "maturity=months, turnover=euros"')
        columns = _by_field(options.get("columns"), "columns", 'headings: "ead=Balance, pd=PD 1y"')
        for name, unit in units.items():
            stated_units(name, unit)
        pd_unit = units.get("pd") or rate_units.get("pd", rate_units.get("all"))
        return cls(
            columns={name: UNUSED if heading.lower() == UNUSED else heading for name, heading in columns.items()},
            units=units,
            rate_units=rate_units,
            labels=_labels(options.get("labels"), encoding),
            mapping=None if mapping is None else read_table(mapping, "mapping", _mapping, None, encoding),
            # The factor model has the option rho.
            fillers={name: options[name] for name in FIELDS if name != "rho" and options.get(name) is not None},
            rating_scale=None if scale is None else read_scale(scale, pd_unit, encoding),
            scale_orders_ratings=scale is not None and bool(options.get("downgrade") or options.get("by")),
            fx_rates=None if fx_rates is None else read_fx_rates(fx_rates, options.get("decimal"), encoding),
            as_of=reporting_day(options.get("as_of")),
            needs=_needs(options.get("needs")),
            **{name: options.get(name) for name in ("totals", "decimal", "sheet", "encoding")},
        )

    def for_new_loans(self, headings: Sequence[str]) -> "ReadOptions":
        """A mapping's units and gaps belong to its own headings, and new loans may be laid out in another way."""
        if self.mapping is None:
            return self
        keys = set(map(label_key, headings))

        def is_there(heading: str) -> bool:
            return label_key(heading) in keys or keys >= set(map(label_key, heading.split(" + ")))

        used = [row for row in self.mapping if row["field"] and row["heading"] not in ("", UNUSED)]
        shared = [row for row in used if is_there(row["heading"])]
        rows = self.mapping if len(shared) == len(used) else shared
        # A few deals may well be hundreds of times the size of the book's typical loan.
        amounts = {name for name, fact in FIELDS.items() if fact.kind == "amount"}
        return replace(self, mapping=[row | {"median": ""} if row["field"] in amounts else row for row in rows])

    @property
    def mapped(self) -> dict[str, dict[str, Any]]:
        """The mapping's row of each field whose column `columns` does not name instead."""
        return {row["field"]: row for row in self.mapping or () if row["field"] and row["field"] not in self.columns}

    @property
    def headings(self) -> dict[str, str]:
        """Every column that the user has named."""
        return {name: row["heading"] or UNUSED for name, row in self.mapped.items()} | dict(self.columns)

    def unit_of(self, name: str) -> str:
        """As the user stated it, if they did."""
        of_rates = self.rate_units.get(name, self.rate_units.get("all")) if name in RATES else None
        return self.units.get(name) or of_rates or self.mapped.get(name, {}).get("unit", "")

    def advice(self, option: str, name: str, value: str = "") -> str:
        """A setting to suggest. It repeats what the option holds already, so that it can be pasted in its place."""
        if option in ("percent", "fraction"):
            return f"{option}=" + ",".join([name, *(each for each, unit in self.rate_units.items() if unit == option)])
        pairs = {name: value} | {key: each for key, each in getattr(self, option).items() if key != name}
        return f'{option}="' + ", ".join(f"{key}={each}" for key, each in pairs.items()) + '"'


def _field(text: str, option: str) -> str:
    if (name := field_named(text)) is None:
        raise InputError(f"{option} names {quoted(text)}, which a tape does not have: {did_you_mean(text, FIELDS)}")
    return name


def _by_field(value: Any, option: str, example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    complaint = f"{option} must pair names with {example}, or a two-column range"
    for pair in () if value is None else read_pairs(value, complaint):
        name, text = map(text_of, pair)
        if column_name(name) not in FIELDS and column_name(text) in FIELDS:
            name, text = text, name
        if (name := _field(name, option)) in found:
            raise InputError(f"{option} names {name} twice")
        found[name] = text
    return {name: text for name, text in found.items() if text}


def _rate_units(percent: str | None, fraction: str | None) -> dict[str, str]:
    named: dict[str, str] = {}
    for unit, text in (("percent", percent), ("fraction", fraction)):
        for word in re.findall(r"[^\s,;+&]+", (text or "").lower()):
            name = "all" if word in ("yes", "true", "1") else word
            if name not in ("all", *RATES):
                hint = did_you_mean(name, ("all", *RATES))
                raise InputError(f"{unit} names {quoted(name)}, which is not a column of rates: {hint}")
            if named.setdefault(name, unit) != unit:
                raise InputError(f"percent and fraction both name {name}")
    return named


def _needs(text: str | None) -> tuple[str, ...]:
    names = re.findall(r"\w+", ", ".join(ESSENTIALS) if text is None else text.lower())
    for name in set(names) - {*ESSENTIALS, "none"}:
        raise InputError(f"needs names {quoted(name)}: give some of ead, pd and lgd, or none")
    return tuple(name for name in ESSENTIALS if name in names)


def _labels(value: Any, encoding: str | None) -> dict[str, dict[str, str]]:
    """From a table, a mapping of mappings, or text such as "asset_class: Ships=corporate, rating: 1=AAA"."""
    if value is None:
        return {}
    if isinstance(value, Mapping) and all(isinstance(each, Mapping) for each in value.values()):
        value = [[name, *pair] for name, pairs in value.items() for pair in pairs.items()]
    elif isinstance(value, str) and "=" in value:
        _, *parts = re.split(rf"(?:^|[,;])\s*({'|'.join(FIELDS)})\s*:", value)
        pairs = (re.findall(r"[,;\s]*([^=]+)=([^,;]*)", text) for text in parts[1::2])
        value = [[name, *pair] for name, each in zip(parts[::2], pairs, strict=True) for pair in each] or [[value]]
    return read_table(value, "labels", _label_table, None, encoding)


def _label_table(grid: Grid, _: bool) -> dict[str, dict[str, str]]:
    if len(grid[0]) != 3:
        raise InputError(
            'labels must be a table of field, your label and ours, or text: "asset_class: Ships=corporate"'
        )
    found: dict[str, dict[str, str]] = {}
    has_header = len(grid) > 1 and not field_named(text_of(grid[0][0]))
    for name, theirs, ours in (map(text_of, row) for row in grid[has_header:]):
        if found.setdefault(_field(name, "labels"), {}).setdefault(label_key(theirs), ours) != ours:
            raise InputError(f"labels gives {quoted(theirs)} two meanings in {name}")
    return found


def _mapping(grid: Grid, _: bool) -> list[dict[str, Any]]:
    header = [column_name(text_of(cell)) for cell in grid[0]]
    if field_named(header[0]):
        header, grid = ["field", "heading", "unit"], [header, *grid]
    if not {"field", "heading"} <= set(header):
        raise InputError("mapping must be the table of PORTFOLIO_MAPPING, with its header: field, heading, unit")
    rows = [dict(zip(header, row, strict=False)) for row in grid[1:]]
    rows = [{key: text_of(row.get(key)) for key in ("field", "heading", "unit", "sample", "median")} for row in rows]
    named = [row for row in rows if row["field"]]
    for row in named:
        row["field"] = _field(row["field"], "mapping")
        if sum(field_named(other["field"]) == row["field"] for other in named) > 1:
            raise InputError(f"mapping names {row['field']} twice")
        if row["unit"] != UNSETTLED:
            stated_units(row["field"], row["unit"])
    return rows
