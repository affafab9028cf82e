"""The account of every column: one without a role is either harmless or pointed out."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cedant.inputs.cells.date_spellings import read_date
from cedant.inputs.cells.table import listed
from cedant.inputs.cells.typed_names import currency_in, fold, squash
from cedant.inputs.cells.vocabulary import CURRENCIES, YES
from cedant.inputs.claims.columns.amount_columns import parts_of
from cedant.inputs.claims.columns.claim_columns import ClaimColumns
from cedant.inputs.claims.readings import Reading, advice, with_columns
from cedant.inputs.layout.column_samples import ColumnSample
from cedant.inputs.layout.header_meanings import Meaning, meanings
from cedant.inputs.layout.header_ranks import rank_amount
from cedant.inputs.layout.header_words import NOT_LOSS_DATE, STATES
from cedant.results.claims_data import ColumnRole

_COMPARABLE = (0.1, 20.0)  # of the amount's total


class Finding(NamedTuple):
    """What a column holds. With `readings` it is pointed out, and `note` ends a sentence on it."""

    note: str
    readings: tuple[Reading, ...] = ()


def column_roles(columns: ClaimColumns, warnings: list[str]) -> tuple[ColumnRole, ...]:
    """Each column's role, with a warning for every unused one that may matter."""
    table, roles = columns.table, dict[int, list[str]]()
    for role, places in (columns.roles() | columns.lists).items():
        for place in places:
            roles.setdefault(place, []).append(role)
    records, pointed = [], list[tuple[ColumnSample, Finding]]()
    for sample in columns.samples:
        if sample.column in roles:
            sums = (f"is {found}" for found in columns.sums if found.whole is sample)
            role, finding = ", ".join(roles[sample.column]), Finding(next(sums, ""))
        elif sample.column in columns.pointed_out:
            role, finding = "pointed out", Finding(columns.pointed_out[sample.column])
        else:
            finding = _judged(columns, sample)
            role = "pointed out" if finding.readings else "unused"
            pointed += [(sample, finding)] if finding.readings else []
        if sample.header or sample.first:
            records.append(
                ColumnRole(column=table.label(sample.column), role=role, note=finding.note)
            )
    # Several columns of labels raise one question, and get one warning.
    lines = [s for s, finding in pointed if finding.note.startswith("splits")]
    for sample, (note, readings) in pointed:
        if sample not in lines[1:]:
            also = (
                f" So do {listed([s.quoted for s in lines[1:]])}." if sample in lines[:-1] else ""
            )
            harmless = with_columns(
                "it does not matter", ignore=[s.key for s in (lines if also else [sample])]
            )
            warnings.append(
                f"In {table.name}, {sample.quoted} is not used, and {note}.{also} "
                + advice([*readings, harmless])
            )
    return tuple(records)


def _judged(columns: ClaimColumns, sample: ColumnSample) -> Finding:
    if not sample.values and not sample.first:
        return Finding("is empty")
    amount = columns.samples[columns.parts[0]]
    for finding in _findings(columns, sample, amount):
        return finding
    if len(sample.values) == 1 and len(sample.rows) > 1:
        return Finding("holds one value")
    kinds = {
        "dates": sample.holds_dates,
        "yes or no": sample.is_flag,
        "labels": sample.holds_labels,
        "other amounts": sample.holds_amounts,
        "references or other numbers": sample.mostly(
            lambda cell: re.search(r"\d", cell) and " " not in cell
        ),
    }
    return Finding(f"holds {next((kind for kind in kinds if kinds[kind]), 'text')}")


def _findings(
    columns: ClaimColumns, sample: ColumnSample, amount: ColumnSample
) -> Iterator[Finding]:
    """The likeliest first."""
    named, key = columns.named, sample.key
    if "censored" not in named and "limit" not in named and _marks_limits(sample, amount):
        lower_bounds = with_columns("those amounts are lower bounds", censored=key)
        yield Finding("marks the amounts that are censored at a limit", (lower_bounds,))
    if (
        Meaning.COUNT in sample.meaning
        and re.search("claim|loss|sinist|siniest|scha|^(count|anzahl)$", squash(sample.header))
        and np.median(sample.numbers) > 1
    ):
        single = with_columns("each row is one claim", ignore=[key])
        yield Finding(
            "counts several claims in a row, though each row was taken for one", (single,)
        )
    percent = Meaning.SHARE in sample.meaning or sample.header.strip() == "%"
    if percent and 0 < sample.numbers.max() <= 100 and set(sample.numbers) - {0, 1, 100}:
        whole = with_columns("the amounts are the insurer's own part", ignore=[key])
        yield Finding("holds shares, by which the amounts were not multiplied", (whole,))
    if Meaning.VOID in sample.meaning and (marks := [v for v in sample.values if fold(v) in YES]):
        out = Reading("those rows are no claims", {"except": {key: marks}})
        yield Finding("marks rows that were counted all the same", (out,))
    back = [
        v
        for v, a in zip(sample.cells, amount.numbers, strict=True)
        if a > 0 and " " in v and Meaning.RECOVERED in meanings(v.split()[0])
    ]
    if back and not sample.holds_labels and not columns.lists.get("recoveries"):
        against = Reading(
            "they count against their claims", {"recoveries": {key: [*dict.fromkeys(back)][:5]}}
        )
        yield Finding(
            f"has texts such as {back[0][:40]!r} beside amounts that were added", (against,)
        )
    yield from _of_currencies(columns, sample, amount)
    if sample.holds_amounts and sample.total:
        yield from _of_amounts(columns, sample, amount)
    if sample.holds_dates and "date" not in named:
        yield from _of_dates(columns, sample)
    if sample.holds_labels and not sample.is_flag and len(set(map(fold, sample.values))) > 1:
        yield from _of_labels(columns, sample)


def _of_currencies(
    columns: ClaimColumns, sample: ColumnSample, amount: ColumnSample
) -> Iterator[Finding]:
    if "currency" in {*columns.named, *columns.chosen} or currency_in(amount.header):
        return
    named = (
        [v for v in sample.values if Meaning.CURRENCY in meanings(v) or fold(v) in CURRENCIES]
        if sample.holds_labels
        else []
    )
    if len(set(map(fold, named))) > 1 and any(len(name) > 2 for name in named):
        currency = with_columns("the amounts are in these", currency=sample.key)
        yield Finding(f"names the currencies {listed(named)}", (currency,))
    if Meaning.EXCHANGE_RATE in sample.meaning and set(sample.numbers) - {0, 1}:
        converted = with_columns("the amounts are converted already", currency=None)
        yield Finding("holds exchange rates, by which nothing was converted", (converted,))


def _marks_limits(sample: ColumnSample, amount: ColumnSample) -> bool:
    """A flag that is called so, or whose rows share a few large amounts where the others differ."""
    labels = set(sample.cells)
    if len(labels) > 3 or (len(labels) < 2 and len(sample.rows) == len(sample.table)):
        return False
    if sample.meaning & (Meaning.CENSORED | Meaning.LIMIT) and not sample.holds_amounts:
        return True
    for label in labels:
        marked = np.array(sample.cells) == label
        own, others = amount.numbers[marked], amount.numbers[~marked]
        alike = 2 * len(set(own)) <= len(own) and len(set(others)) > max(0.7 * len(others), 2)
        if alike and np.median(own) > np.median(others) and own.max() >= np.quantile(others, 0.9):
            return True
    return False


def _of_amounts(
    columns: ClaimColumns, sample: ColumnSample, amount: ColumnSample
) -> Iterator[Finding]:
    named, key, meaning = columns.named, sample.key, sample.meaning
    parts = [columns.samples[column] for column in columns.parts]
    if any(sample in parts_of(columns, part) for part in parts):
        yield Finding("is part of the amount")
    total = sum(s.numbers for s in parts if s.column not in columns.lists.get("recovered", ()))
    assert isinstance(total, np.ndarray)
    if len(total) > 2 and np.allclose(np.diff(sample.numbers), total[1:]):
        yield Finding("is the running sum of the amounts")
    known = sample.numbers > 0
    like_limit = Meaning.LIMIT in meaning or (
        not meaning and len(sample.values) <= len(sample.rows) / 4
    )
    if like_limit and known.any() and np.mean(total[known] <= sample.numbers[known]) > 0.95:
        if (total == sample.numbers)[known].any() and not named & {"limit", "censored"}:
            limit = with_columns("those amounts are censored, and so lower bounds", limit=key)
            yield Finding("holds limits that some amounts reach", (limit,))
        yield Finding("holds limits")
    if Meaning.DEDUCTIBLE in meaning and "deductible" not in named and known.sum() >= 10:
        ratios = total[known] / sample.numbers[known]
        if ratios.min() >= 1 and ratios.min() < 2:
            truncated = with_columns("the amounts are ground-up", deductible=key)
            yield Finding("holds deductibles that every amount exceeds", (truncated,))
    if meaning & (Meaning.NO_CLAIM | Meaning.EARLIER | Meaning.CEDED):
        return
    is_whole = (
        bool(amount.meaning & (Meaning.INCURRED | Meaning.TOTAL))
        and Meaning.PAID not in amount.meaning
    )
    own = [part.key for part in parts]
    if Meaning.RECOVERED in meaning:
        if (
            "recovered" not in named
            and Meaning.NET not in amount.meaning
            and not columns.lists.get("valuations")
        ):
            yield Finding(
                "holds recoveries, which were not taken off",
                (with_columns("they lower the claims", recovered=key),),
            )
        return
    if Meaning.OUTSTANDING in meaning:
        within = is_whole and np.mean(sample.numbers <= total) > 0.9
        unasked = Meaning.PAID in amount.meaning or not columns.claims.columns.names_amount
        if (
            not within
            and unasked
            and "outstanding" not in {*named, *columns.lists}
            and len(parts) == 1
        ):
            added = with_columns("it is still to be paid", amount=[*own, key])
            yield Finding(
                f"holds reserves: the amount is {amount.quoted} alone, without {sample.quoted}",
                (added,),
            )
        return
    ratio = sample.total / (np.abs(total).sum() or 1.0)
    lesser = (
        meaning & (Meaning.PAID | Meaning.NET) and ratio <= 1 and Meaning.PAID not in amount.meaning
    )
    if columns.claims.columns.names_amount or lesser or (sample.numbers == total).all():
        return
    called = rank_amount(sample.header) or meaning & (
        Meaning.EXPENSE | Meaning.GROSS | Meaning.PAID
    )
    if ratio > _COMPARABLE[0] / 10 if called else _COMPARABLE[0] < ratio < _COMPARABLE[1]:
        readings = [with_columns("it is part of the claim", amount=[*own, key])]
        if ratio > 0.5 and Meaning.EXPENSE not in meaning:
            readings.insert(0, with_columns("it is the whole claim", amount=key))
        yield Finding(f"holds amounts that come to {ratio:.0%} of those used", tuple(readings))


def _of_dates(columns: ClaimColumns, sample: ColumnSample) -> Iterator[Finding]:
    if (
        any(word in squash(sample.header) for word in NOT_LOSS_DATE)
        or Meaning.VALUATION in sample.meaning
    ):
        return
    of_loss = with_columns("it dates the loss", date=sample.key)
    if "date" not in columns.chosen:
        yield Finding("holds dates, while the claims have none", (of_loss,))
    elif columns.date_rank not in (1, 2):
        pairs = zip(sample.cells[:200], columns.samples[columns.chosen["date"]].cells, strict=False)
        years = [
            min(own.values()).first.year - min(used.values()).first.year
            for own, used in ((read_date(a), read_date(b)) for a, b in pairs)
            if own and used
        ]
        if years and max(years) <= 0 and min(years) < 0 and np.median(years) > -5:
            yield Finding("holds dates that come before those used", (of_loss,))


def _of_labels(columns: ClaimColumns, sample: ColumnSample) -> Iterator[Finding]:
    labels = [label for label, _ in sample.values.most_common()]
    of_money = sum(bool(meanings(label) & Meaning.MONEY) for label in labels) > len(labels) / 2
    states = any(squash(label) in STATES for label in labels)
    described = Meaning.DESCRIPTIVE in sample.meaning or max(map(len, labels)) < 2
    if "line" in {*columns.named, *columns.chosen} or of_money or states or sample.holds_currencies:
        return
    numbered = sample.meaning & (Meaning.CLAIM_NUMBER | Meaning.VALUATION) or sample.mostly(
        lambda cell: re.search(r"\d", cell)
    )
    if Meaning.COVER in sample.meaning or not (described or numbered):
        yield Finding(
            f"splits the rows into {listed(labels, 4)}",
            (with_columns("these are lines", line=sample.key),),
        )
