"""The sets of laws that a fit searches, and their likelihood.

A *form* gives a law for each *point*, which is a vector of coordinates without a currency unit.
`FamilyForm` is one parametric family, and `BodyForm` is a form that is cut off at an upper end. The
claims come as a `Tally`: distinct amounts, with a weight for each.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from cedant.arrays import Floats
from cedant.distributions.severities.catalogue import FAMILIES
from cedant.distributions.severities.families.coordinates import ClaimStatistics
from cedant.distributions.severities.families.family import Family, at_extremes
from cedant.distributions.severities.severity import Severity
from cedant.errors import FitFailure
from cedant.fitting.severity.newton import Derivatives, Maximum, differentiate, maximise
from cedant.fitting.severity.sample import Sample, Tally
from cedant.work.caching import cached_property

Terms = tuple[Floats, Floats | None]  # the likelihood's terms, and the log prior if there is one

_NO_AMOUNTS = np.empty(0)
# A rough fit ends with the first Newton step that promises less log-likelihood per claim than this.
# That step is still taken, and leaves about the square of it.
ROUGH = 1e-6


class Form(ABC):
    """A set of laws, one for each point within `bounds`. A fit begins at `start`.

    A method that takes `points` is given a row of coordinates for each, and returns a row for each.
    """

    start: Floats
    bounds: tuple[Floats, Floats]

    @abstractmethod
    def terms(self, points: Floats, exact: Floats, marks: Floats) -> Terms:
        """The terms of the log-likelihood at each point, and the log prior if there is one.

        The terms are ln f at the amounts `exact`, ln S at the amounts `marks`, and a last 0, as a
        `Tally` weighs them. The prior comes with them so that the laws are built only once.
        """

    @abstractmethod
    def severity(self, point: Floats) -> Severity:
        """The law at one point."""

    def log_survival(self, points: Floats, amounts: Floats) -> Floats:
        return self.terms(points, _NO_AMOUNTS, amounts)[0][:, :-1]

    @at_extremes
    def log_prior(self, point: Floats) -> float:
        """The log density of the prior on the tail at a point, or 0 if the form has none."""
        prior = self.terms(point[None], _NO_AMOUNTS, _NO_AMOUNTS)[1]
        return 0.0 if prior is None else float(prior[0])

    def likelihood(self, tally: Tally, points: Floats) -> Floats:
        """The log-likelihood per claim."""
        return self.terms(points, tally.exact, tally.marks)[0] @ tally.weights / tally.count

    def log_shares(self, points: Floats) -> Floats:
        """The sum of the log weights of the form's parts, such as a mixture's components.

        Added to a posterior's log density, this makes the prior uniform in those weights.
        """
        return np.zeros(len(points))

    def objective(self, tally: Tally, points: Floats) -> Floats:
        """What a fit maximises: the log-likelihood and the prior, per claim."""
        terms, prior = self.terms(points, tally.exact, tally.marks)
        likelihood = terms @ tally.weights / tally.count
        return likelihood if prior is None else likelihood + prior / tally.count

    def derivatives(self, tally: Tally, point: Floats) -> Derivatives:
        """The objective's value, gradient and Hessian at a point."""
        return differentiate(partial(self.objective, tally), point)

    def climb(self, tally: Tally, start: Floats, tolerance: float = 1e-12) -> Maximum:
        """Maximise the objective by Newton's method, from `start`."""
        slopes = partial(self.derivatives, tally)
        objective = partial(self.objective, tally)
        maximum = maximise(objective, start, self.bounds, tolerance, derivatives=slopes)
        if not math.isfinite(maximum.value):
            raise FitFailure("some claims lie where this law has no density")
        return maximum

    @at_extremes
    def log_likelihood(self, sample: Sample, point: Floats) -> float:
        """The log-likelihood of all the claims at a point, with none of them condensed."""
        return float(self.likelihood(sample.whole, point[None])[0]) * sample.count


@dataclass(frozen=True, eq=False)
class Climb:
    """The fit of one form to some claims, which is computed only as exactly as it is asked for."""

    form: Form
    sample: Sample
    start: Floats

    @cached_property
    def _coarse(self) -> Maximum:
        return self.form.climb(self.sample.coarse, self.start, ROUGH)

    @property
    def rough(self) -> Maximum:
        """The maximum on the coarse tally, which is close enough to compare with other fits.

        If that search did not converge, this is the `polished` maximum.
        """
        return self._coarse if self._coarse.converged else self.polished

    @cached_property
    def polished(self) -> Maximum:
        """The final maximum, found on the fine tally by going on from the coarse one."""
        return self.form.climb(self.sample.fine, self._coarse.point, 1e-9)


@dataclass(eq=False)
class FamilyForm(Form):
    """The laws of one parametric family, in the coordinates that the family defines."""

    law: type[Family]
    # From coordinates, as floats or as columns, to the family's parameters.
    parameters: Callable[..., Sequence[Any]]
    start: Floats
    bounds: tuple[Floats, Floats]
    width: float = 0.0  # if above 0, the relative spread is this times exp(second coordinate)
    estimated: int = 0  # how many parameters were taken from the claims without being coordinates
    tail_prior: Callable[[Floats], Floats] | None = None  # the log density of the tail index

    def terms(self, points: Floats, exact: Floats, marks: Floats) -> Terms:
        laws = self.law(*self.parameters(*points.T[:, :, None]))
        terms = np.empty((len(points), exact.size + marks.size + 1))
        terms[:, -1] = 0.0
        if exact.size:
            terms[:, : exact.size] = laws.log_density(exact)
        if marks.size:
            terms[:, exact.size : -1] = laws.log_survival(marks)
        if not (self.tail_prior and self.start.size) or (xi := laws.tail_index) is None:
            return terms, None
        return terms, self.tail_prior(np.asarray(xi).ravel())

    def log_prior(self, point: Floats) -> float:
        return super().log_prior(point) if self.tail_prior else 0.0

    @at_extremes
    def severity(self, point: Floats) -> Family:
        values = [float(value) for value in self.parameters(*point)]
        if not all(map(math.isfinite, values)):
            raise FitFailure("its parameters overflow")
        return self.law(*values)


def family_form(family: str, given: Mapping[str, float], tally: Tally, origin: float) -> FamilyForm:
    """The form of the named family, with its coordinates centred on the claims of `tally`.

    A family with a location starts at `origin`, unless `given` states the location. If `given`
    states the other parameters, nothing is left to fit and the form has no coordinates.
    """
    law = FAMILIES[family]
    if given.keys() - {law.location}:
        fixed = [given.get(name, origin) for name in law.domains()]
        return FamilyForm(law, lambda: fixed, np.empty(0), (np.empty(0), np.empty(0)))
    if not tally.exact.size:
        raise FitFailure("no claim is known exactly")
    origin, smallest = next(iter(given.values()), origin), float(tally.claims[0].min())
    if smallest < origin:
        raise FitFailure(f"some claims lie below {origin:,.6g}, where it starts; set `threshold`")
    entries, entering = tally.entries
    estimated = False
    if law.needs_origin() and not origin:
        # The claims say nothing of what lies under every deductible.
        origin = float(entries[entering > 0.0].min())
        origin, estimated = origin or smallest, not origin
    exact = float(tally.weights[: tally.exact.size].sum())
    claims = ClaimStatistics(*tally.claims, exact, entries, entering, origin)
    parameters, axes, width = law.coordinates(claims)
    start, lower, upper = np.array(axes, float).T
    return FamilyForm(law, parameters, start, (lower, upper), width, int(estimated))


class BodyForm(Form):
    """Another form, cut off at `lower` and `upper`, with a free chance of lying above `upper`.

    This is a splice's body, or a damage ratio short of a total loss. The claims above `upper` must
    be given as censored there. The last coordinate is the log odds of lying above, and is left out
    if no claim does.
    """

    def __init__(self, inner: Form, lower: float, upper: float, share_above: float) -> None:
        self.inner, self._ends, self._size = inner, np.array([lower, upper]), inner.start.size
        odds = special.logit(np.array([share_above] if share_above else []))
        self.start = np.append(inner.start, odds)
        self.bounds = np.append(inner.bounds[0], odds - 20), np.append(inner.bounds[1], odds + 20)

    def share_above(self, points: Floats) -> Floats:
        """The chance of a claim above the upper end, as a column with a row for each point."""
        if self.start.size == self._size:
            return np.zeros((*points.shape[:-1], 1))
        return np.asarray(special.expit(points[..., self._size :]))

    def terms(self, points: Floats, exact: Floats, marks: Floats) -> Terms:
        inner = points[:, : self._size]
        logs = self.inner.terms(inner, exact, np.concatenate([self._ends, marks]))[0]
        at_lower, above = logs[:, exact.size, None], self.share_above(points)
        falls = logs[:, exact.size + 1 : -1] - at_lower  # at the upper end, then at the marks
        inside = -np.expm1(falls[:, :1])
        # If under 1e-5 of the family's claims fall in the body, rounding rules: no likelihood.
        log_mass = np.where(inside > 1e-5, at_lower + np.log(inside), np.inf)
        terms = np.zeros((len(points), exact.size + marks.size + 1))
        np.add(logs[:, : exact.size], np.log1p(-above) - log_mass, out=terms[:, : exact.size])
        chances = np.exp(falls)
        within = (chances[:, 1:] - chances[:, :1]) / (1.0 - chances[:, :1])
        terms[:, exact.size : -1] = np.log(above + (1.0 - above) * within)
        return terms, None

    def log_prior(self, point: Floats) -> float:
        return 0.0  # it has no tail

    def log_shares(self, points: Floats) -> Floats:
        odds = points[:, self._size :]
        log_sides = special.log_expit(odds) + special.log_expit(-odds)
        return np.asarray(self.inner.log_shares(points[:, : self._size]) + log_sides.sum(1))

    def severity(self, point: Floats) -> Severity:
        return self.inner.severity(point[: self._size])


def inner_form(form: Form) -> Form:
    """The family or mixture inside a `BodyForm`. Any other form is returned as it is."""
    return form.inner if isinstance(form, BodyForm) else form
