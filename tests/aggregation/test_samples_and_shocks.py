"""The rules behind sampled years and shocks, against closed forms and SciPy."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.stats import qmc

from cedant.aggregation.samples.sobol_points import BITS, DIMENSIONS, sobol_points
from cedant.aggregation.shock_values import few_gamma_factors
from cedant.losses.event_order import EventOrder
from tests.studies import discrete, line, poisson, solved, xl


def test_sobols_points_are_scipys():
    points = np.array([sobol_points(1024, dimension) for dimension in range(DIMENSIONS)]).T
    expected = qmc.Sobol(DIMENSIONS, scramble=False, bits=BITS).random(1024)
    np.testing.assert_array_equal(points / 2**BITS, expected)


@pytest.mark.parametrize(("cv", "mean"), [(0.05, 30), (0.1, 10), (0.2, 1), (0.3, 0.2)])
@pytest.mark.parametrize("error", [5e-3, 1e-6])
def test_few_values_of_a_shock_give_the_negative_binomial(cv, mean, error):
    values, chances = few_gamma_factors(cv, mean**-0.5, error)
    count = stats.nbinom(cv**-2, 1 / (1 + mean * cv**2))
    rare = count.ppf(0.999)
    mixed = np.dot(chances, stats.poisson.sf(rare, mean * np.array(values)))
    assert mixed == pytest.approx(count.sf(rare), rel=error)


def test_a_large_book_gets_no_gauss_rule():
    assert few_gamma_factors(0.2, 0.01, 5e-3) is None


@pytest.mark.parametrize("seed", range(3))
def test_an_event_is_picked_by_its_share_of_the_rate(seed):
    generator = np.random.default_rng(seed)
    rates = generator.lognormal(0, 4, 500) * (generator.random(500) < 0.9)
    order, shares = generator.permutation(500), generator.random(20_000)
    edges = np.cumsum(rates[order]) / rates.sum()
    expected = order[edges[:-1].searchsorted(shares, "right")]
    np.testing.assert_array_equal(EventOrder(rates, order).picked(shares), expected)


@pytest.mark.parametrize("retention", [None, 130.0])
def test_fixed_claims_under_a_shock_on_amounts_keep_their_stated_error(retention):
    """Each claim is 100 times the factor, up to any retention. The count is Poisson."""
    factor, counts = stats.gamma(25, scale=1 / 25), np.arange(1, 40)
    treaties = [xl(retention, premium=1)] if retention else []
    result = solved(
        lines={"a": line(poisson(3), discrete([100], [1]), *treaties)},
        dependence={"severity_shock": {"cv": 0.2}},
        levels=[0.95],
    )["total"]["net"]

    def above(amount):
        reached = amount < counts * (retention or math.inf)
        return stats.poisson.pmf(counts, 3) @ (factor.sf(amount / counts / 100) * reached)

    var, error = result["var"]["0.95"], result["error"]
    assert above(var * (1 + error + 1e-9)) <= 0.05 <= above(var * (1 - error - 1e-9))
    bends = [130.0 * count for count in counts if var < 130 * count < 4000]
    tvar = var + integrate.quad(above, var, 4000, points=bends, limit=200)[0] / 0.05
    assert result["tvar"]["0.95"] == pytest.approx(tvar, rel=error + 1e-7)
