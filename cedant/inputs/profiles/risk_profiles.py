"""A line's risk profile, from the study or from a file."""

import math

import numpy as np

from cedant.arrays import Flags, Floats
from cedant.distributions.line_model import RiskProfile
from cedant.distributions.severities.families.mbbefd import HIGHEST_C
from cedant.errors import Key, StudyError
from cedant.inputs.cells.typed_names import words
from cedant.inputs.cells.vocabulary import UNLIMITED
from cedant.inputs.layout.header_ranks import rank_among
from cedant.inputs.layout.header_words import RISK_NAMES, RISK_QUALIFIERS
from cedant.inputs.named_columns import NumberTable, read_table
from cedant.inputs.sources.table_files import Inputs
from cedant.study.risk_rows import CURVES, HIGHEST_LOSS_RATIO, RiskFile
from cedant.study.schema import Study

Columns = dict[str, Floats]  # every role, with NaN where a row does not give it

_RATES = ("frequency", "probability", "loss_ratio")
_OPEN_END = dict.fromkeys(
    (*UNLIMITED, "", "above", "andabove", "over", "andover", "more"), math.inf
)
_ROUNDING = 1.01  # by which an average may lie outside its band


def read_profile(
    study: Study, name: str, inputs: Inputs, warnings: list[str]
) -> RiskProfile | None:
    """The rows that hold risks, each with the sum insured of one."""
    risks, key = study.line(name).risks, study.key_of(name, "risks")
    if risks is None:
        return None
    if isinstance(risks, RiskFile):
        columns, places = _from_file(risks, inputs, key, warnings)
    else:
        rows = [row.model_dump(by_alias=True) for row in risks]
        columns = {role: np.array([row[role] for row in rows], float) for role in RISK_NAMES}
        places = [f"Line {name}, row {number} of `risks`" for number in range(1, len(rows) + 1)]
    sizes, totals = columns["sum_insured"], columns["total_sum_insured"]
    empty_bands = ~(sizes > 0) & ((columns["count"] == 0) | (totals == 0))
    kept = np.flatnonzero(~empty_bands | (columns["premium"] > 0))
    columns, places = {r: own[kept] for r, own in columns.items()}, [places[row] for row in kept]
    _settle_sizes(columns, places, warnings)
    if not columns["count"].any():
        raise StudyError("The profile holds no risk.", "Add a row, or remove `risks`.", key)
    _check(columns, places)
    at_most_one = ~np.isnan(columns["probability"])
    return RiskProfile(
        columns["count"].astype(np.int64),
        columns["sum_insured"],
        columns["premium"],
        np.where(at_most_one, columns["probability"], columns["frequency"]),
        at_most_one,
        columns["loss_ratio"],
        columns["curve"],
    )


def _from_file(
    risks: RiskFile, inputs: Inputs, key: Key, warnings: list[str]
) -> tuple[Columns, list[str]]:
    named = risks.columns.model_dump(exclude_unset=True, by_alias=True)
    table = read_table(
        inputs[risks.file],
        named,
        required=[("sum_insured", "total_sum_insured", "from")],
        recognised={
            role: rank_among(RISK_NAMES[role], RISK_QUALIFIERS[role]) for role in RISK_NAMES
        },
        shares=_RATES,
        bounds=("from", "to"),
        spelled={"to": _OPEN_END, "curve": CURVES},
        form=risks,
        key=(*key, "columns"),
    )
    warnings += table.warnings
    file, rows = inputs[risks.file][0].name, len(table.places)
    columns = {role: np.full(rows, np.nan) for role in RISK_NAMES} | table.values
    if "count" in table.values and np.isnan(columns["count"]).any():
        columns["count"] = np.nan_to_num(columns["count"], nan=-1.0)  # refused, with its row
    if "sum_insured" in table.values and "total_sum_insured" not in table.values:
        warnings += _settle_each_or_total(table, columns, file)
    banded = np.isnan(columns["sum_insured"]) & ~np.isnan(columns["from"] + columns["to"])
    if "count" not in table.values and "count" not in named and not banded.any():
        warnings.append(
            f"{file} has no `count` column, so each of its {rows:,} rows is "
            "one risk. Name the column under `risks.columns`, or confirm this with `count: null`."
        )
    twice = ~np.isnan(columns["loss_ratio"] + np.fmax(columns["frequency"], columns["probability"]))
    if twice.any() and "loss_ratio" not in named:
        columns["loss_ratio"] = np.where(twice, np.nan, columns["loss_ratio"])
        warnings.append(
            f"In {file}, `{table.headers['loss_ratio']}` is not used where a row has a rate of "
            "claims. Switch one of the two off under `risks.columns`, with null."
        )
    return columns, table.places


def _settle_each_or_total(table: NumberTable, columns: Columns, file: str) -> list[str]:
    """A sum insured is a row's total where only that puts its risks within their band."""
    header, values, count = table.headers["sum_insured"], columns["sum_insured"], columns["count"]
    says_total = bool({"tsi", "tiv", "total"}.intersection(words(header)))
    banded = ~np.isnan(columns["from"]) & (count != 0)
    as_each = _in_band(values, columns) & banded
    averages = np.where(count > 0, values / np.maximum(count, 1), np.fmin(values, columns["to"]))
    as_total = _in_band(averages, columns) & banded
    if "to" in table.values and 2 * max(as_each.sum(), as_total.sum()) > banded.sum():
        if as_total.sum() + says_total <= as_each.sum():
            return []
        columns["total_sum_insured"], columns["sum_insured"] = values, np.full(len(values), np.nan)
        note = f"In {file}, the bands show `{header}` to be the total of each row's risks."
        return [] if says_total else [note]
    columns["from"] = columns["to"] = np.full(len(values), np.nan)  # no bands: dates, perhaps
    if not (says_total and (count > 1).any()):
        return []
    return [
        f"In {file}, `{header}` was taken for the sum insured of each risk. If it is the total "
        "of a row's risks, name it as `total_sum_insured` under `risks.columns`."
    ]


def _in_band(sizes: Floats, columns: Columns) -> Flags:
    """True also where there is no band."""
    return np.asarray(
        ~((sizes * _ROUNDING < columns["from"]) | (sizes > _ROUNDING * columns["to"]))
    )


def _settle_sizes(columns: Columns, places: list[str], warnings: list[str]) -> None:
    """A band's risks have its average sum insured, or failing that the middle of the band."""
    given, totals, low = columns["sum_insured"], columns["total_sum_insured"], columns["from"]
    middle = (low + np.where(np.isinf(columns["to"]), np.nan, columns["to"])) / 2.0
    with np.errstate(divide="ignore", invalid="ignore"):
        implied = np.round(totals / np.where(np.isnan(given), middle, given))
        count = np.where(np.isnan(columns["count"]), np.fmax(implied, 1.0), columns["count"])
        sizes = np.where(np.isnan(given), np.where(np.isnan(totals), middle, totals / count), given)
    guessed = np.isnan(given) & ~np.isnan(low) & np.isnan(totals + columns["count"])
    _refuse(
        guessed & np.isnan(middle),
        "A band without a top has no middle to stand for its sums insured.",
        "Give its count and its total sum insured, or a top.",
        places,
    )
    if guessed.any():
        warnings.append(
            f"{places[guessed.argmax()]}: without both a count and a total sum insured, a band's "
            "risks are put at its middle, which overstates them if most are small."
        )
    outside = np.isfinite(sizes) & ~_in_band(sizes, columns)
    cause = "The row's average sum insured lies outside its band."
    if 2 * outside.sum() > len(outside):
        _refuse(outside, cause, "Give the bands and the totals in the same unit.", places)
    if outside.any():
        warnings.append(f"{places[outside.argmax()]}: {cause} The average is used.")
    columns["count"], columns["sum_insured"] = count, sizes


def _check(columns: Columns, places: list[str]) -> None:
    count, sizes, curve = columns["count"], columns["sum_insured"], columns["curve"]
    frequency, probability, loss_ratio = rates = [columns[role] for role in _RATES]
    faults = {
        "The count must be a whole number, 0 or more.": ~((count >= 0) & (count < 1e15))
        | (count % 1 > 0),
        "The sum insured must be above 0.": ~((sizes > 0) & (sizes < np.inf)),
        "The premium must not be negative.": columns["premium"] < 0,
        "A row needs a `frequency` or a `probability`, or a `loss_ratio`, and only one.": (
            np.isnan(rates).sum(axis=0) != 2
        ),
        "The frequency must not be negative.": frequency < 0,
        "The probability must lie from 0 to 1.": (probability < 0) | (probability > 1),
        "A loss ratio needs the row's premium.": (loss_ratio >= 0) & np.isnan(columns["premium"]),
        f"The loss ratio must lie from 0 to {HIGHEST_LOSS_RATIO:.0%}. Write 60% or 0.6, not 60.": (
            (loss_ratio < 0) | (loss_ratio > HIGHEST_LOSS_RATIO)
        ),
        f"The curve is a Swiss Re c, from 0 to {HIGHEST_C:g}.": (curve < 0) | (curve > HIGHEST_C),
    }
    for cause, rows in faults.items():
        _refuse(rows, cause, "Correct the row, or name the columns under `risks.columns`.", places)


def _refuse(rows: Flags, cause: str, cure: str, places: list[str]) -> None:
    if rows.any():
        raise StudyError(cause, cure, place=places[rows.argmax()])
