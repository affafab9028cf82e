"""A recorded result held against one that is computed again, figure by figure."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from cedant.results.study_result import StudyResult
from cedant.runs.compare import matches
from cedant.runs.folders.records import ChangedMethod
from cedant.runs.method_changes import MethodChange
from cedant.runs.tracking.metrics import NOT_FIGURES, KeyPath, leaves
from cedant.study import Study

_MISSING = object()
# What ties a stored fit to the claims.
_FITS = (
    *("lines/*/claims", "lines/*/frequency/family", "lines/*/frequency/mean"),
    *("lines/*/severity/family", "lines/*/severity/log_likelihood"),
)
# What a result says of how it was computed, which another engine says otherwise.
_ERRORS = ("error", "gross_error", "net_error")
# Differences of two larger amounts, which carry the errors of those.
_BALANCES = {
    *("expected_result", "gross_result", "net_result", "result", "cost", "one_year"),
    *("capital_needed", "capital_saved", "allocation", "objective", "objective_value"),
}
_CHANCES = {"achieved", "achieved_interval", "predictive", "predictive_error", "sufficiency"}
_JUDGEMENTS = ("status", "appetite/*/holds", "appetite/*/binding", "comparison/0/holds")
_STEEPEST = 100.0


class Difference(NamedTuple):
    """A value that did not come out again. `deviation` is relative, and infinite for no number."""

    path: KeyPath
    recorded: object
    again: object
    deviation: float

    def __str__(self) -> str:
        outcome = "is now missing" if self.again is _MISSING else f"comes out as {self.again}"
        return f"{'/'.join(self.path)} was recorded as {self.recorded} and {outcome}."


def result_faults(
    recorded: Mapping[str, Any], recomputed: Mapping[str, Any], tolerance: float
) -> tuple[list[str], float]:
    """The recorded values that did not come out again, and the largest relative deviation.

    Another processor or library rounds differently, so a number holds within `tolerance`.
    """
    found = list(_differences(recorded, recomputed, tolerance))
    largest = max((own.deviation for own in found if own.deviation < math.inf), default=0.0)
    return [str(own) for own in found if own.deviation > tolerance], largest


def replay_faults(
    study: Study, changes: Sequence[MethodChange], recorded: StudyResult, replayed: StudyResult
) -> list[str]:
    """The figures that the run's own fits, resamples and programme no longer give."""
    then, tolerance = recorded.to_dict(), study.aggregate.tolerance
    explained = _within_errors(recorded, replayed, tolerance, changes)
    return [
        str(own)
        for own in _differences(then, replayed.to_dict(), tolerance)
        if not (explained(own) or any(c.moves(own.path, study, in_replay=True) for c in changes))
    ]


def under_todays_methods(
    study: Study, changes: Sequence[MethodChange], recorded: StudyResult, today: StudyResult
) -> tuple[list[str], list[ChangedMethod]]:
    """Where a fit of unchanged method is not that of the claims; and what each change moves."""
    tolerance = study.aggregate.tolerance
    every = _differences(recorded.to_dict(), today.to_dict(), tolerance)
    found = [own for own in every if own.deviation > tolerance]
    faults = [
        str(own)
        for own in found
        if matches(own.path, _FITS) and not any(c.moves(own.path, study) for c in changes)
    ]
    return faults, [
        ChangedMethod(
            name=change.name,
            summary=change.summary,
            figures=tuple(str(own) for own in found if change.moves(own.path, study)),
        )
        for change in changes
    ]


def _differences(
    recorded: Mapping[str, Any], recomputed: Mapping[str, Any], tolerance: float
) -> Iterator[Difference]:
    """A key that only the new result has is no difference, nor is the wording of a sentence."""
    again = dict(leaves(recomputed))
    for path, value in leaves(recorded):
        other, deviation = again.get(path, _MISSING), math.inf
        if path[0] in NOT_FIGURES or other == value or _is_prose(path, value):
            continue
        if isinstance(value, float) and isinstance(other, float | int):
            # An error bound is relative already, and the last digits of a zero are noise.
            scale = 1.0 if path[-1] in _ERRORS else max(abs(value), abs(other), 1e-9 / tolerance)
            deviation = math.fabs(other - value) / scale
        yield Difference(path, value, other, deviation)


def _is_prose(path: KeyPath, value: object) -> bool:
    """A sentence, or the words for a programme or a lattice beside its figures."""
    worded = isinstance(value, str) and " " in value
    return worded and (str(value).endswith(".") or path[-1] in ("programme", "basis"))


def _within_errors(
    recorded: StudyResult, replayed: StudyResult, tolerance: float, changes: Sequence[MethodChange]
) -> Callable[[Difference], bool]:
    """Tells whether the two results' stated errors explain a difference between them."""
    if not recorded.lines:
        return lambda own: own.deviation <= tolerance
    errors = [dict(leaves(result.to_dict())) for result in (recorded, replayed)]
    premium = abs(recorded.total.premium) if math.isfinite(recorded.total.premium) else 0.0

    def error_at(path: KeyPath) -> float:
        """That of the figure's own part of the result or else its place's or the account's."""
        own = [(*path[:-1], f"{path[-1].removesuffix('_result')}_error")]
        own += [(*path[:end], "error") for end in range(len(path) - 1, 0, -1)]
        nearest = [key for key in own if key[-1] in _ERRORS and key in errors[0]][:1]
        places = [("total",), *([path[:2]] if path[0] in ("lines", "groups") else [])]
        keys = nearest or [(*place, side, "error") for place in places for side in ("gross", "net")]
        stated = (max(_bound(result.get(key)) for key in keys) for result in errors)
        unstated = sum(change.error for change in changes if matches(path, change.approximate))
        return max(sum(stated), tolerance) + unstated

    def on_the_edge() -> bool:
        """Whether a limit is met or missed by less than can be told."""
        error = error_at(("appetite", "0", "capital_needed"))
        return any(
            abs(limit.capital_needed - limit.capital) <= 2.0 * error * (limit.capital + premium)
            for limit in replayed.appetite
        )

    def explained(own: Difference) -> bool:
        if own.path[-1] in _ERRORS:
            return True
        if not (isinstance(own.recorded, float) and isinstance(own.again, float | int)):
            return matches(own.path, _JUDGEMENTS) and on_the_edge()
        error = error_at(own.path)
        keys = set(own.path[2:] if own.path[0] in ("lines", "groups") else own.path)
        if keys & _CHANCES:
            error *= _steepness(replayed)
        elif keys & _BALANCES and abs(own.again - own.recorded) <= error * (
            abs(own.recorded) + premium
        ):
            return True
        return own.deviation <= error

    return explained


def _bound(error: object) -> float:
    return error if isinstance(error, float) else 0.0


def _steepness(result: StudyResult) -> float:
    """How many times as fast as an amount its chance moves: -d ln P(net > x) / d ln x, at most."""
    slopes = [
        math.log(rarer.years / row.years) / max(math.log(rarer.net / row.net), 1e-9)
        for row, rarer in pairwise(result.return_periods)
        if 0.0 < row.net <= rarer.net < math.inf
    ]
    return min(max([1.0, *slopes]), _STEEPEST)
