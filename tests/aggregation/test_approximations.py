import numpy as np
import pytest
from scipy import integrate, stats

from cedant.aggregation.expression import Amount, Compound, covered
from cedant.aggregation.measure import measure
from cedant.aggregation.methods.approximations import APPROXIMATIONS, approximate_law
from cedant.aggregation.resolution import Resolution
from cedant.aggregation.settings import Aggregate
from cedant.cover import Cover
from cedant.distributions import Beta, Gamma, Lognormal, Pareto, TransformedGamma
from cedant.distributions.frequencies import Poisson
from cedant.errors import StudyError

CHANCES = np.array([0.6, 0.1, 0.005, 1e-6])
YEAR = Compound(Poisson(30.0), Amount(Gamma(2.0, 50.0)))


def law_of(loss, method):
    return approximate_law(loss, method, Resolution())


def test_normal_and_normal_power_follow_their_formulas():
    scores, sd, skewness = (
        stats.norm.isf(CHANCES),
        (30 * 15e3) ** 0.5,
        30 * 3e6 / (30 * 15e3) ** 1.5,
    )
    assert law_of(YEAR, "normal").inverse_survival(CHANCES) == pytest.approx(3000 + sd * scores)
    bent = 3000 + sd * (scores + skewness * (scores**2 - 1) / 6)
    assert law_of(YEAR, "normal_power").inverse_survival(CHANCES) == pytest.approx(bent)


@pytest.mark.parametrize(
    ("method", "severity"),
    [
        ("shifted_gamma", Gamma(3.5, 20.0)),
        ("transformed_gamma", Gamma(3000.0, 20.0)),
        ("transformed_gamma", TransformedGamma(0.4, 0.6, 1e5)),
        ("transformed_gamma", TransformedGamma(40.0, 0.2, 1e-3)),
        ("transformed_gamma", TransformedGamma(0.7, 9.0, 7.0)),  # skewed to the left
    ],
)
def test_a_law_of_the_family_is_recovered(method, severity):
    found = law_of(Amount(severity), method).inverse_survival(CHANCES)
    assert found == pytest.approx(severity.inverse_survival(CHANCES), rel=1e-6)


@pytest.mark.parametrize("method", sorted(APPROXIMATIONS))
def test_the_figures_of_one_law_agree(method):
    found = measure(YEAR, (0.99,), Aggregate(method=method))
    assert found.error is None
    for level in (0.01, 0.5, 0.9999):
        assert found.cdf(found.var(level)) == pytest.approx(level)
        tail, _ = integrate.quad(lambda x: 1.0 - found.cdf(x), found.var(level), 15_000)
        assert found.stop_loss(found.var(level)) == pytest.approx(tail, rel=1e-6)
        assert found.tvar(level) == pytest.approx(found.var(level) + tail / (1 - level))


def test_normal_power_stays_a_distribution_under_a_left_skew():
    law = law_of(Amount(Beta(5.0, 0.5)), "normal_power")
    chances = np.linspace(0.0, 1.0, 200_001)[1:-1:2]
    amounts = law.inverse_survival(chances)
    assert (np.diff(amounts) <= 0.0).all()
    excess = np.maximum(amounts - 0.9, 0.0).mean()
    assert law.excess_mean(np.array([0.9]))[0] == pytest.approx(excess, rel=1e-6)


def test_a_million_claims_keep_their_digits():
    loss = Compound(Poisson(1e6), Amount(Gamma(2.0, 50.0)))
    exact = measure(loss, (0.995,), Aggregate(tolerance=1e-8)).var(0.995)
    assert law_of(loss, "transformed_gamma").var(0.995) == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize(
    ("method", "severity", "words"),
    [
        ("normal", Pareto(1.7, 1.0), "variance, which is infinite"),
        ("normal_power", Pareto(2.5, 1.0), "third moment"),
        ("shifted_gamma", Pareto(0.5, 1.0), "mean"),
        ("shifted_gamma", Beta(5.0, 1.0), "no solution"),
        ("transformed_gamma", Pareto(3.1, 1.0), "no solution"),
        ("transformed_gamma", Lognormal(0.0, 1.0), "no solution"),
    ],
)
def test_refusals_name_their_cause(method, severity, words):
    with pytest.raises(StudyError, match=words):
        law_of(Amount(severity), method)


@pytest.mark.parametrize("method", sorted(APPROXIMATIONS))
def test_no_claims_cost_nothing(method):
    assert law_of(Compound(Poisson(0.0), Amount(Pareto(0.5, 1.0))), method).tvar(0.99) == 0.0


@pytest.mark.parametrize("method", sorted(APPROXIMATIONS))
def test_a_stop_loss_caps_the_approximated_year(method):
    year, settings = Compound(Poisson(30.0), Amount(Gamma(2.0, 10.0))), Aggregate(method=method)
    gross = measure(year, (0.5, 0.99), settings)
    net = measure(covered(year, Cover.layer(0.0, 700.0)), (0.5, 0.99), settings)
    assert (net.var(0.5), net.var(0.99), net.tvar(0.99)) == (gross.var(0.5), 700.0, 700.0)
    assert net.tvar(0.5) == pytest.approx(gross.tvar(0.5) - gross.stop_loss(700.0) / 0.5)
