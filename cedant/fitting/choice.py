"""The choice among candidates: the tail first, then the likelihood, with a reason."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cedant.fitting.candidates import Candidate

_COMPOSITE = ("mixture", "splice")
_EDGE_HANDICAP = 10.0  # in the criterion: a fit on an edge must be decisively better
_INFINITE_HANDICAP = 2.0  # the claims cannot tell apart models that are this close
_GROSS_MISFIT = 0.03  # the Kolmogorov-Smirnov distance from which a rejection matters
_MOST_UNSEEN = 10.0


@dataclass(frozen=True)
class Choice:
    ranked: list[Candidate]  # the chosen one, then the other acceptable ones
    reason: str


def _listed(candidates: Sequence[Candidate]) -> str:
    return ", ".join(candidate.name for candidate in candidates)


def choose(candidates: Sequence[Candidate], criterion: str) -> Choice:
    reasons: list[str] = []
    sound = [one for one in candidates if not one.tail_fault]
    if not sound:
        least = max(
            candidates,
            key=lambda one: (one.tail_fault and one.tail_fault.chance, -_score(one, criterion)),
        )
        return Choice([least], f"Every tail contradicts the claims; {least.name} does so least.")
    if faulty := [one for one in candidates if one.tail_fault]:
        reasons.append(f"Set aside, as their tails contradict the claims: {_listed(faulty)}.")
    wild = [one for one in sound if one.unseen_ratio > _MOST_UNSEEN]
    if 0 < len(wild) < len(sound):
        sound = [one for one in sound if one not in wild]
        reasons.append(f"Set aside, as most of their claims would be unrecorded: {_listed(wild)}.")
    empirical = [one for one in sound if one.goodness is None]
    dense = [one for one in sound if one.goodness is not None]
    if not dense:
        reasons.insert(0, f"Only {empirical[0].name} is left.")
        return Choice(empirical, " ".join(reasons))
    ranked, why = _by_likelihood(dense, criterion)
    best = ranked[0]
    if (
        empirical
        and best.goodness
        and best.goodness.rejected()
        and best.goodness.ks > _GROSS_MISFIT
    ):
        why = (
            f"The claims reject even the likeliest density, {best.name}, whose cdf is off by "
            f"{best.goodness.ks:.1%}; {empirical[0].name} follows them instead."
        )
        ranked, empirical = [empirical[0], *ranked], empirical[1:]
    others = [one for one in ranked[1:] if not one.on_edge]
    return Choice([ranked[0], *others, *empirical], " ".join([why, *reasons]))


def _score(candidate: Candidate, criterion: str) -> float:
    score = candidate.estimate.criterion(criterion)
    return math.inf if score is None else score


def _by_likelihood(dense: list[Candidate], criterion: str) -> tuple[list[Candidate], str]:
    def handicapped(one: Candidate) -> float:
        infinite = math.isinf(one.severity.mean)
        return _score(one, criterion) + _EDGE_HANDICAP * one.on_edge + _INFINITE_HANDICAP * infinite

    def composite(one: Candidate) -> bool:
        return one.estimate.structure.spec.family in _COMPOSITE

    # A searched splice or mixture beats the true family on AIC too often, so it must win on BIC.
    single = min((one for one in dense if not composite(one)), key=handicapped, default=None)
    bar = _score(single, "bic") if single and not single.on_edge else math.inf
    needless = [one for one in dense if composite(one) and _score(one, "bic") > bar]
    ranked = sorted(dense, key=handicapped)
    best = next(one for one in ranked if one not in needless)
    label = criterion.upper()
    why = f"{best.name} has the lowest {label} ({_score(best, criterion):,.1f})"
    passed = [
        f"{one.name} is lower but "
        + (
            "does not win on BIC as well"
            if one in needless
            else "lies on an edge"
            if one.on_edge
            else "barely so, with an infinite mean"
        )
        for one in ranked
        if _score(one, criterion) < _score(best, criterion)
    ]
    why += " of the densities whose tails agree with the claims"
    why += f", except that {', and '.join(passed)}" if passed else ""
    return [best, *(one for one in ranked if one is not best)], f"The candidate {why}."
