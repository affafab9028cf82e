"""Laws of claim sizes and claim counts."""

from cedant.distributions.beta import Beta
from cedant.distributions.burr import Burr
from cedant.distributions.catalogue import severity_from
from cedant.distributions.discrete import Discrete
from cedant.distributions.gamma import Gamma, TransformedGamma, Weibull
from cedant.distributions.linear_exponential import LinearExponential
from cedant.distributions.loggamma import Loggamma
from cedant.distributions.lognormal import Lognormal
from cedant.distributions.mixture import Mixture
from cedant.distributions.normal import Normal
from cedant.distributions.pareto import Exponential, GeneralizedPareto, Pareto, SinglePareto
from cedant.distributions.severity import Severity
from cedant.distributions.splice import Splice
from cedant.distributions.truncated import Truncated

__all__ = [
    "Beta",
    "Burr",
    "Discrete",
    "Exponential",
    "Gamma",
    "GeneralizedPareto",
    "LinearExponential",
    "Loggamma",
    "Lognormal",
    "Mixture",
    "Normal",
    "Pareto",
    "Severity",
    "SinglePareto",
    "Splice",
    "TransformedGamma",
    "Truncated",
    "Weibull",
    "severity_from",
]
