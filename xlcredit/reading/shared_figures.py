"""Amounts that are not simply one loan's: those beside a count, under a shared limit, or in several currencies."""

import numpy as np

from xlcredit.errors import quoted
from xlcredit.portfolio.labels import Labels, label_key
from xlcredit.reading.fields import read_heading
from xlcredit.reading.findings import Findings
from xlcredit.reading.names import read_labels
from xlcredit.reading.vocabulary import WORDS

_AMOUNTS = ("ead", "drawn", "limit", "undrawn")


def settle_counts(tape: Findings, figures: dict[str, np.ndarray], borrowers: Labels | None) -> None:
    """Makes each amount that of one of the row's borrowers."""
    count, options = figures["count"], tape.options
    if borrowers is not None:
        rows = np.bincount(borrowers.codes, tape.loans)[borrowers.codes]
        reason = "count is above 1, so the row is many borrowers, but its borrower has other rows: leave it empty"
        tape.refuse((count > 1) & (rows > 1) & ~borrowers.blank, "count", reason)
    counts, name = count[tape.loans], next((each for each in _AMOUNTS if each in tape.places and each in figures), "")
    if not ((counts > 1).any() and name and "count" in tape.places):
        return
    column, amounts = quoted(tape.heading("count")), figures[name][tape.loans]
    has_own_names = (tape.heading(name), tape.heading("count")) == (name, "count")
    ignore, keep = (options.advice("columns", "count", each) for each in ("none", tape.heading("count")))
    if (
        len(counts) >= 3 + has_own_names
        and (np.diff(counts[counts > 0]) == 1).all()
        and "count" not in options.headings
    ):
        tape.stop("count", f"column {column} only numbers the rows: set {ignore}, or {keep} if not", True)
    stated, headed = " ".join(map(options.unit_of, _AMOUNTS)).lower(), read_heading(tape.heading(name)).words
    said = [unit for unit in ("each", "total") if unit in stated]
    said += [unit for unit in ("each", "total") if headed & WORDS[unit]]
    scale = tape.units[name][0]
    total, each = (options.advice("units", name, f"{scale} {unit}".strip()) for unit in ("total", "each"))
    advice = (
        f"set {total} if it is the sum of the row's borrowers, {each} if each has it, or {ignore} if it is no count"
    )
    doubt = f"{quoted(tape.heading(name))} may be a total, which {column} would multiply: {advice}"
    has_plain_sum = any(amount and np.isclose(amount, np.nansum(amounts), 1e-3) for _, amount in tape.others.values())
    # Totals grow with their counts, so they vary more than the amounts for each borrower would.
    amounts, counts = np.log([amounts[known := amounts * counts > 0], counts[known]])
    grows_with_count = len(amounts) > 1 and (amounts - counts).var() < amounts.var()
    # A balance is seldom given for each borrower, and a pool seldom has one borrower's name.
    is_unlike_pools = not headed & {"ead", "exposure"} or (
        borrowers is not None and "id" in tape.places and not borrowers.blank.any()
    )
    if not said and (has_plain_sum or ((grows_with_count or is_unlike_pools) and not has_own_names)):
        tape.stop(name, f"column {doubt}")
    elif not said and not has_own_names:
        tape.warn("count_multiplies", f"Column {doubt}")
    tape.units[name] = f"{scale} {(said or ['each'])[0]}".strip(), "as stated or headed" if said else "assumed"
    if said[:1] == ["total"]:
        figures |= {each: figures[each] / count for each in _AMOUNTS if each in figures}


def _may_name_limits(heading: str) -> bool:
    return read_heading(heading).field == "id" or bool(read_heading(heading).words & WORDS["limit_keys"])


def _spans_currencies(tape: Findings, rows: np.ndarray, limits: np.ndarray) -> bool:
    """Whether one limit's rows are converted from several currencies, so that their amounts cannot be compared."""
    if tape.options.fx_rates is None or "currency" not in tape.places:
        return False
    currencies = tape.column("currency").labels().take(rows)
    pairs = np.unique([limits[~currencies.blank], currencies.codes[~currencies.blank]], axis=1)
    return bool((np.diff(pairs[0]) == 0).any())


def undrawn_of(tape: Findings, source: str, stated: np.ndarray, drawn: np.ndarray, sets_ead: bool) -> np.ndarray:
    """Each row's undrawn amount, from its limit or as stated. A limit's accounts share it by what they have drawn."""
    own, options = stated - drawn if source == "limit" else stated, tape.options
    has_id, is_named = "limit_id" in tape.places, "limit_id" in options.headings
    places = [tape.places[name] for name in ("limit_id", "borrower", "id") if name in tape.places]
    places += [place for place, heading in tape.unused.items() if _may_name_limits(heading)]
    may_ask = sets_ead and source in tape.places and not is_named and options.mapping is None
    for place in places[:1] if has_id else places * may_ask:
        column, heading = tape.cells.columns[place], tape.cells.headings[place]
        is_known = tape.loans & ~np.isnan(drawn) & (~read_labels(tape, "limit_id").blank if has_id else True)
        rows = np.flatnonzero(column.repeats(is_known))
        if not len(rows):
            continue
        _, codes = np.unique(column.hashes()[rows], return_inverse=True)
        # Merged cells give a limit once, in the first of its rows.
        np.fmax.at(limit := np.full(len(rows), np.nan), codes, stated[rows])
        limit, part, accounts = limit[codes], drawn[rows], np.bincount(codes)[codes]
        differs = stated[rows] < limit if has_id else stated[rows] != limit
        total, differing = (np.bincount(codes, each)[codes] for each in (part, differs))
        is_repeated = (differing == 0) & (limit > 0)
        fitting = np.count_nonzero(is_repeated & ((total <= limit * 1.05) | (source == "undrawn")))
        share, ignore = (options.advice("columns", "limit_id", each) for each in (heading, "none"))
        advice = f"set {share} if they share it, or {ignore} if each has its own"
        doubt = f"with the same {quoted(heading)} repeat one {source}: {advice}"
        if has_id:
            if _spans_currencies(tape, rows, codes):
                remedy = f"give them in one, or set {ignore} if each has its own {source}"
                tape.stop("limit_id", f"rows with the same {quoted(heading)} are in different currencies: {remedy}")
            if 2 * fitting < is_repeated.sum() and not is_named:
                tape.stop("limit_id", f"although they have drawn more than it, rows {doubt}", True)
            tape.remark(rows[is_repeated], source, None, f"The rows of one {quoted(heading)} share its {source}")
            shares = np.divide(part, total, out=1 / accounts, where=total > 0)
            own = own.copy()
            own[rows[is_repeated]] = ((limit - total if source == "limit" else limit) * shares)[is_repeated]
        elif fitting >= max(2 + (place == tape.places.get("borrower")), 0.9 * len(rows)):
            tape.stop("limit_id", f"rows {doubt}", True)
        elif 2 * fitting > len(rows):
            tape.warn("repeated_limit", f"Rows {doubt}")
    return own


def fx_rates(tape: Findings) -> np.ndarray | float:
    rates, headings = tape.options.fx_rates, (tape.heading(name) for name in ("ead", "drawn") if name in tape.places)
    in_one_currency = next((quoted(heading) for heading in headings if read_heading(heading).currency), None)
    labels = tape.column("currency").labels() if "currency" in tape.places else None
    if rates is None:
        names = [name[:10] for name in labels.take(np.flatnonzero(tape.loans)).names if name] if labels else []
        if len(names) > 1 and not in_one_currency:
            some = f"{quoted(tape.heading('currency'))} has {', '.join(names[:5])}"
            tape.warn("mixed_currencies", f"Amounts were added as they stand, although {some}: fx_rates converts them")
    elif labels is None or "currency" in tape.stops:
        advice = f"name it with {tape.options.advice('columns', 'currency', 'HEADING')}"
        tape.stop("", tape.stops.get("currency", f"fx_rates needs a currency column, which the tape lacks: {advice}"))
    elif in_one_currency:
        tape.stop("", f"column {in_one_currency} is in one currency already, so fx_rates would convert it twice")
    else:
        values = np.array([rates.get(label_key(name), np.nan) for name in labels.names])[labels.codes]
        unknown = "currency is {}, which is not in fx_rates (the reporting currency's rate is 1)"
        tape.refuse(np.isnan(values) & ~labels.blank, "currency", lambda row: unknown.format(quoted(labels[row])))
        tape.refuse(labels.blank, "currency", "currency is empty, so its amounts cannot be converted")
        tape.notes.append(f"Amounts are converted by fx_rates, from column {quoted(tape.heading('currency'))}")
        return values
    return 1.0
