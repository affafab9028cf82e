"""The lognormal law."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from cedant.arrays import Floats
from cedant.distributions.severities.families.coordinates import ClaimStatistics, Coordinates
from cedant.distributions.severities.families.family import Family, at_extremes, finite_power
from cedant.distributions.severities.families.normal import Normal
from cedant.notation.typed_numbers import Number, Positive


@dataclass(frozen=True)
class Lognormal(Family):
    """ln X is normal with mean mu and standard deviation sigma."""

    family = "lognormal"
    mu: Number
    sigma: Positive

    def _room(self, amounts: Floats) -> Floats:
        """How many sigmas the amounts lie below the median."""
        return (self.mu - np.log(amounts)) / self.sigma

    def _moment_share(self, points: Floats, order: int) -> Floats:
        log_moment = order * self.mu + (order * self.sigma) ** 2 / 2.0
        if abs(log_moment) < 200.0:
            return np.asarray(math.exp(log_moment) * special.ndtr(points))
        return np.asarray(np.exp(log_moment + special.log_ndtr(points)))

    @at_extremes
    def survival(self, amounts: Floats) -> Floats:
        return np.asarray(special.ndtr(self._room(amounts)))

    @at_extremes
    def log_survival(self, amounts: Floats) -> Floats:
        return np.asarray(special.log_ndtr(self._room(amounts)))

    @at_extremes
    def log_density(self, amounts: Floats) -> Floats:
        room = self._room(amounts)
        constant = self.mu + np.log(self.sigma * math.sqrt(2.0 * math.pi))
        logs = -0.5 * room  # in place from here on, as a posterior's draws make it large
        logs += self.sigma
        logs *= room
        logs -= constant
        return logs

    @at_extremes
    def limited_moment(self, limits: Floats, order: int = 1) -> Floats:
        room = self._room(limits)
        below = self._moment_share(-order * self.sigma - room, order)
        return np.asarray(below + finite_power(limits, order) * special.ndtr(room))

    @at_extremes
    def excess_moment(self, limits: Floats, order: int) -> Floats:
        room = self._room(limits)
        above = self._moment_share(room + order * self.sigma, order)
        return np.asarray(np.maximum(above - finite_power(limits, order) * special.ndtr(room), 0.0))

    @at_extremes
    def inverse_survival(self, chances: Floats) -> Floats:
        return np.asarray(np.exp(self.mu - self.sigma * special.ndtri(chances)))

    def sample(self, generator: np.random.Generator, size: int) -> Floats:
        return np.exp(generator.normal(self.mu, self.sigma, size))

    @classmethod
    def coordinates(cls, claims: ClaimStatistics) -> Coordinates:
        return Normal.coordinates(replace(claims, amounts=np.log(claims.amounts)))
