"""The claims of a treaty year as a listing now shows them, and how much of it that should be."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from cedant.errors import StudyError
from cedant.fitting.experience import restate
from cedant.inputs import Ledger, LineHistory, ingest
from cedant.inputs.sources.table_files import Inputs
from cedant.study import Study, load_study, resolved

_ANY_MODEL = {
    "frequency": {"family": "poisson", "mean": 1},
    "severity": {"family": "exponential", "scale": 1},
}
# A gap at the year's end that chance gives less often than this means that the listing ends there.
_ENDS_EARLY = 0.001
_EPOCH = date(1970, 1, 1)


class ActualLine(NamedTuple):
    """`counts` and `amounts` are the factors that would take it to ultimate."""

    claims: LineHistory
    counts: float
    amounts: float


class ActualYear(NamedTuple):
    lines: dict[str, ActualLine]
    observed: float  # the share of the year
    warnings: list[str]


def actual_year(
    study: Study,
    lines: Sequence[str],
    year: int,
    claims: Mapping[str, Any],
    inputs: Inputs | None = None,
    as_of: date | None = None,
) -> ActualYear:
    """`claims` is a study's section that says where the listing is, and how it is read."""
    reading = _reading(study, lines, claims)
    ledger = ingest(reading, inputs)
    histories, warnings = ledger.lines.values(), list(ledger.warnings)
    if any(own.year is None for own in histories if own.amount.size):
        cause = "The claims have no dates, so those of the treaty year cannot be told."
        raise StudyError(cause, "Give a listing with a date or a year for each claim.")
    latest = max(max(own.observed, default=0) for own in histories)
    if latest < year and not (as_of and as_of.year >= year):
        raise StudyError(
            f"The claims end in {latest}, and the run's treaty year is {year}.",
            "Give a later listing. If that year has had no claim so far, give --as-of.",
        )
    observed = _observed(ledger, year, as_of, warnings)
    now = max(latest, as_of.year if as_of else year, *_valuation_years(ledger))
    own = {
        name: _line(reading, each, year, now, observed, as_of)
        for name, each in ledger.lines.items()
    }
    return ActualYear(own, observed, warnings)


def _reading(study: Study, lines: Sequence[str], claims: Mapping[str, Any]) -> Study:
    """A study that reads the listing by the run's lines and thresholds, at the listed prices."""
    typed = resolved(study)
    shared = {key: (typed.get("claims") or {}).get(key) for key in ("threshold", "development")}

    def line(name: str) -> dict[str, Any]:
        own = typed["lines"].get(name, typed["defaults"])
        small = {"attritional": "fit"} if study.line(name).fits_attritional else {}
        return {key: own.get(key, shared[key]) for key in shared} | small | _ANY_MODEL

    section = {key: claims[key] for key in claims if key not in ("exposure", "inflation", "years")}
    keys = {"currency": study.currency, "claims": section}
    return load_study(keys | {"lines": {name: line(name) for name in lines}})


def _line(
    reading: Study, history: LineHistory, year: int, now: int, observed: float, as_of: date | None
) -> ActualLine:
    if history.year is None or not history.amount.size:
        history = replace(history, year=np.zeros(0, np.int64))
    assert history.year is not None
    rows = history.year == year
    if as_of and history.day is not None:
        rows &= history.day <= (as_of - _EPOCH).days
    columns = {field.name: getattr(history, field.name) for field in fields(history)}
    own: dict[str, Any] = {k: v[rows] for k, v in columns.items() if isinstance(v, np.ndarray)}
    claims = replace(history, **own, observed={year: 1.0}, years=1.0, valuations=None)
    development = reading.line(history.name).development
    if development == "auto" and history.amount.size and year in history.observed:
        experience = restate(reading, history)
        assert experience.ladder
        amounts, counts = experience.ladder.factors()
        slot = experience.years.searchsorted(year)
        # Where the year counted as whole, the factor holds the rest of it already.
        late = float(counts[slot]) * observed / history.observed[year]
        return ActualLine(claims, late, float(amounts[slot]))
    if development is None or development == "auto":
        return ActualLine(claims, 1.0, 1.0)
    stated = development.counts, development.amounts
    return ActualLine(claims, *(own[now - year] if own[now - year :] else 1.0 for own in stated))


def _valuation_years(ledger: Ledger) -> list[int]:
    days = (day for own in ledger.lines.values() for day in own.valuation_days)
    return [date.fromordinal(_EPOCH.toordinal() + day).year for day in days]


def _observed(ledger: Ledger, year: int, as_of: date | None, warnings: list[str]) -> float:
    """As stated, by `as_of` or the study's `period`; or else as the claims' dates show."""
    start, end = ((date(own, 1, 1) - _EPOCH).days for own in (year, year + 1))
    histories = [own for own in ledger.lines.values() if own.amount.size]
    if as_of and as_of.year < year:
        raise StudyError(f"The treaty year {year} starts after {as_of}.", "Give a later --as-of.")
    if as_of:
        return min(((as_of - _EPOCH).days + 1 - start) / (end - start), 1.0)
    if (stated := histories[0].observed.get(year, 1.0)) < 1.0 or max(histories[0].observed) > year:
        return stated
    days = [own.day for own in histories if own.day is not None]
    if len(days) < len(histories):
        warnings.append(
            f"The claims are dated by year alone, and {year} is taken to be whole. If it is not, "
            "give --as-of, or end the study's `period` earlier."
        )
        return 1.0
    within = np.concatenate(days)
    within = within[within >= start]
    share = (int(within.max(initial=start)) + 1 - start) / (end - start)
    if not within.size or share**within.size > _ENDS_EARLY:
        return 1.0
    last = date.fromordinal(_EPOCH.toordinal() + int(within.max()))
    warnings.append(
        f"The claims end on {last}, so {share:.0%} of {year} is taken to have passed. Give "
        "--as-of, or the study a `period`, if the listing was drawn on another day."
    )
    return share
