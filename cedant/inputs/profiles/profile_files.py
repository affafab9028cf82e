"""A risk profile's file: its columns, its bands, and whether its sums insured are totals."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cedant.arrays import Flags, Floats
from cedant.errors import Key
from cedant.inputs.cells.amount_spellings import is_number
from cedant.inputs.cells.text_column import distinct
from cedant.inputs.cells.typed_names import words
from cedant.inputs.cells.vocabulary import UNLIMITED
from cedant.inputs.guards.currencies import Currencies
from cedant.inputs.guards.readings import Doubt, with_columns
from cedant.inputs.guards.summed_rows import SummedRows, marks_of
from cedant.inputs.guards.table_columns import TableColumns
from cedant.inputs.guards.table_rows import AnyRows
from cedant.inputs.layout.header_ranks import rank_among
from cedant.inputs.layout.header_words import RISK_NAMES, RISK_QUALIFIERS
from cedant.inputs.number_tables import NumberTable, TableKind, accounted, read_numbers
from cedant.study.risk_rows import CURVES, RiskFile

Columns = dict[str, Floats]  # every role, with NaN where a row does not give it

RATES = ("frequency", "probability", "loss_ratio")
RISK_RANKS = {role: rank_among(RISK_NAMES[role], RISK_QUALIFIERS[role]) for role in RISK_NAMES}
_SIZES = ("sum_insured", "total_sum_insured", "from")
_OPEN_END = dict.fromkeys(
    (*UNLIMITED, "", "above", "andabove", "over", "andover", "more"), math.inf
)
_ROUNDING = 1.01  # by which an average may lie outside its band
_USUAL_RATES = (2e-4, 0.5)  # of the premium on the sum insured
_BOUND = r"(\d+(?:[., '’]\d{3})*(?!\d))(?:[.,](\d+))? ?(k|m|b)?"
_SCALES = {"": 1.0, "k": 1e3, "m": 1e6, "b": 1e9}


def read_profile_file(
    line: str, risks: RiskFile, paths: Sequence[Path], key: Key, currencies: Currencies
) -> tuple[Columns, NumberTable]:
    money, spelled = (*_SIZES, "to", "premium"), {"to": _OPEN_END, "curve": CURVES}
    kind = TableKind(RISK_RANKS, _choose_columns, money, RATES, spelled)
    rows = read_numbers(paths, risks, key, kind, currencies)
    if (bands := rows.text("band")) is not None:
        texts, codes = distinct(bands)
        ends = np.array([_ends(text) or (np.nan, np.nan) for text in texts])[codes]
        # Ends such as `5m` are whole amounts, whatever the unit of the table's numbers.
        whole = np.array([any(scale for *_, scale in re.findall(_BOUND, t.lower())) for t in texts])
        rows.terms["from"], rows.terms["to"] = ends.T * np.where(whole[codes], 1.0, risks.unit or 1)
    low = rows.terms.get("from", rows.amount if rows.has("from") else None)
    is_banded = low is not None and "to" in rows.terms and (rows.terms["to"] > 2200).any()
    marks = marks_of(low, rows.terms["to"]) if low is not None and is_banded else None
    summed = SummedRows.of(rows, RISK_RANKS, "band", marks)
    table = accounted(rows, line, currencies.of_study, summed.findings)
    columns = {role: np.full(len(table), np.nan) for role in RISK_NAMES} | table.values
    if rows.has("count"):
        columns["count"] = np.nan_to_num(columns["count"], nan=-1.0)  # refused, with its row
    if rows.has("sum_insured") and not rows.has("total_sum_insured"):
        _settle_each_or_total(rows, columns)
    _warn_of_reading(rows, columns)
    return columns, table


def _choose_columns(columns: TableColumns) -> list[str]:
    for role in [role for role in RISK_RANKS if role not in columns.named]:
        fits = [
            s.column for s in columns.samples if role not in ("from", "to") or s.mostly(is_number)
        ]
        banded = [s.column for s in columns.samples if s.mostly(_ends)]
        columns.recognise(role, RISK_RANKS[role], ({*fits} - {*banded}).__contains__)
    if not {"band", "from"} & {*columns.named, *columns.chosen}:
        bands = [s.column for s in columns.unused() if s.mostly(_ends) and not s.holds_dates]
        columns.choose("band", bands[:1])
    if not (sizes := [role for role in _SIZES if role in columns.chosen]):
        raise columns.missing("sum_insured")
    return sizes[:1]


def _ends(band: str) -> tuple[float, float] | None:
    """Of a band such as `1,000,001 - 5,000,000`, `1-5m`, `up to 500k` or `> 10m`."""
    found = re.findall(_BOUND, band.lower()) if len(band) < 60 and not is_number(band) else []
    scale = _SCALES[found[-1][2]] if found else 1.0
    ends = [
        float(re.sub(r"\D", "", n) + f".{part}") * _SCALES.get(k or "-", scale)
        for n, part, k in found
    ]
    if len(ends) == 2 and re.search(r"[-–—<]|\b(?:to|bis|a|à|tot|do)\b", band.lower()):
        low = ends[0] if ends[0] <= ends[1] else ends[0] / scale  # 500,000 - 1m
        return (low, ends[1]) if low <= ends[1] else None
    if len(ends) == 1 and re.search(r"(?i)[<≤]|\b(?:up ?to|under|below|less|bis)\b", band):
        return 0.0, ends[0]
    above = len(ends) == 1 and re.search(r"(?i)[>≥+]|\b(?:over|above|more|from|ab|über)\b", band)
    return (ends[0], math.inf) if above else None


def in_band(sizes: Floats, columns: Columns) -> Flags:
    """True also where there is no band."""
    return np.asarray(
        ~((sizes * _ROUNDING < columns["from"]) | (sizes > _ROUNDING * columns["to"]))
    )


def _settle_each_or_total(rows: AnyRows, columns: Columns) -> None:
    """A sum insured is a row's total where only that puts its risks within their band."""
    sample, values, count = rows.first.amount, columns["sum_insured"], columns["count"]
    header = set(words(sample.header))
    says_total = bool({"tsi", "tiv", "total"} & header)
    banded = ~np.isnan(columns["from"]) & (count != 0)
    as_each = in_band(values, columns) & banded
    averages = np.where(count > 0, values / np.maximum(count, 1), np.fmin(values, columns["to"]))
    as_total = in_band(averages, columns) & banded
    if "to" in rows.terms and 2 * max(as_each.sum(), as_total.sum()) > banded.sum():
        if as_total.sum() + says_total > as_each.sum():
            columns["total_sum_insured"], columns["sum_insured"] = values, values * np.nan
            note = f"the bands show {sample.quoted} to be the total of each row's risks."
            rows.warnings += [] if says_total else [f"In {rows.name}, {note}"]
        return
    columns["from"] = columns["to"] = np.full(len(values), np.nan)  # no bands: dates, perhaps
    with np.errstate(all="ignore"):
        rates = np.log(columns["premium"] / values)[
            np.isfinite(np.log(columns["premium"] / values / count))
        ]
        counts = np.log(count)[np.isfinite(np.log(columns["premium"] / values / count))]
    says_each = header & RISK_QUALIFIERS["sum_insured"] or sample.header == "sum_insured"
    # Premiums are a steadier share of a row's total than of anything else.
    like_totals = len(rates) > 2 and np.std(rates) < np.std(rates - counts) / 2
    if (
        (count > 1).any()
        and not rows.first.names_amount
        and (says_total or like_totals or not (says_each or len(rates)))
    ):
        readings = [
            with_columns("it is the total of a row's risks", total_sum_insured=sample.key),
            with_columns("it is that of each", sum_insured=sample.key),
        ]
        cause = f"In {rows.name}, {sample.quoted} was taken for the sum insured of each risk."
        rows.warnings.append(Doubt(cause, readings).told("risks"))


def _warn_of_reading(rows: AnyRows, columns: Columns) -> None:
    named, name, warnings = rows.first.named, rows.name, rows.warnings
    banded = np.isnan(columns["sum_insured"]) & ~np.isnan(columns["from"] + columns["to"])
    if not rows.has("count") and "count" not in named and not banded.any():
        warnings.append(
            f"{name} has no `count` column, so each of its {len(banded):,} rows is "
            "one risk. Name the column under `risks.columns`, or confirm this with `count: null`."
        )
    twice = ~np.isnan(columns["loss_ratio"] + np.fmax(columns["frequency"], columns["probability"]))
    if twice.any() and "loss_ratio" not in named:
        columns["loss_ratio"] = np.where(twice, np.nan, columns["loss_ratio"])
        warnings.append(
            f"In {name}, the loss ratio is not used where a row has a rate of claims. Switch one "
            "of the two off under `risks.columns`, with null."
        )
    if (columns["frequency"] > 1.0).any():
        warnings.append(
            f"In {name}, a risk has {np.nanmax(columns['frequency']):g} claims a year. Give that "
            "of each risk, and not of its row. If it is in per cent, add (%) to the header."
        )
    totals = np.fmax(
        columns["total_sum_insured"], columns["sum_insured"] * np.fmax(columns["count"], 1)
    )
    known = (totals > 0) & (columns["premium"] > 0)
    rate = np.median(columns["premium"][known] / totals[known]) if known.any() else 0.01
    if (
        not _USUAL_RATES[0] / (4 if np.isnan(columns["sum_insured"]).all() else 1)
        < rate
        < _USUAL_RATES[1]
    ):
        warnings.append(
            f"In {name}, the premium is {100 * rate:.2g}% of the sums insured. Check that both are "
            "in one unit, that the premium is of the whole row, and whether the sums insured are a "
            "band's `total_sum_insured` or each risk's."
        )
    low, high = np.unique(
        np.array([columns["from"], columns["to"]])[:, ~np.isnan(columns["to"])], axis=1
    )
    if (low[1:] * _ROUNDING < high[:-1]).any():
        warnings.append(
            f"The bands of {name} overlap. If a row includes those before it, take them out."
        )
