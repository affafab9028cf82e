"""A copula beside treaties on several lines, against a plain simulation of the same years."""

import numpy as np
import pytest
from scipy import stats

from cedant.aggregation.settings import Aggregate
from cedant.engine.measurement import distribution_of
from tests.catastrophes.simulated_tables import cat, engine_on, written
from tests.studies import gamma, line, poisson

YEARS, LEVELS, CORRELATION = 200_000, (0.5, 0.9, 0.99), 0.7
COPULA = {"copula": {"family": "gaussian", "correlation": CORRELATION}}
RATES, SCALES = {"a": 3, "b": 2}, {"a": 40, "b": 70}
# The rate of each event of a catastrophe model, and what it costs in each line.
TABLE = {"event": [1, 2, 3], "rate": [0.5, 0.2, 0.05]}
COSTS = {"a": np.array([90.0, 250.0, 700.0]), "b": np.array([160.0, 120.0, 900.0])}


def by_year(years, amounts):
    return np.bincount(years, amounts, YEARS)


def in_layer(amounts, retention, limit=np.inf):
    return (amounts - retention).clip(0, limit)


def joined(totals):
    """For each line, the number of the year that the copula puts in each place."""
    normals = np.random.default_rng(2).multivariate_normal(
        [0, 0], [[1, CORRELATION], [CORRELATION, 1]], YEARS
    )
    ranks = stats.rankdata(normals, "ordinal", axis=0).T - 1
    return [np.argsort(total)[rank] for total, rank in zip(totals, ranks, strict=True)]


@pytest.fixture(scope="module")
def events():
    """Each line's events, of 2 claims each: their years and their amounts."""
    random, drawn = np.random.default_rng(1), []
    for name, rate in RATES.items():
        years = np.repeat(np.arange(YEARS), random.poisson(rate, YEARS))
        drawn.append((years, random.gamma(1.5, SCALES[name], (2, len(years))).sum(axis=0)))
    return drawn


def lines_with(*treaties):
    two = {"claims": {"family": "binomial", "trials": 2, "probability": 1}}
    return {
        name: line(poisson(rate), gamma(1.5, SCALES[name]), *treaties, event=two)
        for name, rate in RATES.items()
    }


def assert_like(engine, outcomes, recoveries):
    """The net year, and the last treaty's recovery. The simulation errs by about 0.4%."""
    net = engine.exact.net(engine.layout, engine.layout.fixed)
    year = distribution_of(net, LEVELS, Aggregate(years=1 << 17))
    assert year.mean == pytest.approx(outcomes.mean(), rel=0.005)
    for level in LEVELS:
        var = np.quantile(outcomes, level)
        tvar = var + in_layer(outcomes, var).mean() / (1 - level)
        assert (year.var(level), year.tvar(level)) == pytest.approx((var, tvar), rel=0.015)
    assert net.priced[0].expected_recovery == pytest.approx(recoveries.mean(), rel=0.02)


def test_a_reinstated_catastrophe_layer_on_both_lines_joins_their_gross_years(events):
    layer = cat(150, 200, reinstatements=[1], premium=60)
    engine = engine_on(lines=lines_with(), treaties=[layer], dependence=COPULA)
    totals = [by_year(*drawn) for drawn in events]
    parts = [by_year(years, in_layer(amounts, 150, 200)) for years, amounts in events]
    gross, ceded = (
        sum(figure[order] for figure, order in zip(figures, joined(totals), strict=True))
        for figures in (totals, parts)
    )
    recovery = ceded.clip(max=400)
    assert engine.plan.sampling == "gross years"
    assert_like(engine, gross - recovery + 60 * (ceded / 200).clip(max=1), recovery)


def test_a_stop_loss_on_both_lines_joins_their_net_years(events):
    stop_loss = {"type": "stop_loss", "retention": 800, "limit": 500, "loading": 0.3}
    engine = engine_on(lines=lines_with(cat(200)), treaties=[stop_loss], dependence=COPULA)
    nets = [by_year(years, amounts.clip(max=200)) for years, amounts in events]
    subject = sum(net[order] for net, order in zip(nets, joined(nets), strict=True))
    assert engine.plan.sampling == "ranks"
    assert_like(engine, subject - in_layer(subject, 800, 500), in_layer(subject, 800, 500))


@pytest.mark.parametrize("yearly_limit", [None, 500])
def test_tables_that_share_events_stay_outside_the_copula(tmp_path, events, yearly_limit):
    lines = {
        name: keys
        | {"event_table": written(tmp_path, f"{name}.csv", TABLE | {"mean": COSTS[name]})}
        for name, keys in lines_with().items()
    }
    layer = cat(200, 400) | ({"aggregate_limit": yearly_limit} if yearly_limit else {})
    engine = engine_on(lines=lines, treaties=[layer], dependence=COPULA)
    totals = [by_year(*drawn) for drawn in events]
    parts = [by_year(years, in_layer(amounts, 200, 400)) for years, amounts in events]
    counts, costs = np.random.default_rng(3).poisson(TABLE["rate"], (YEARS, 3)), sum(COSTS.values())
    gross, ceded = (
        counts @ shared + sum(f[order] for f, order in zip(figures, joined(totals), strict=True))
        for figures, shared in ((totals, costs), (parts, in_layer(costs, 200, 400)))
    )
    recovery = ceded.clip(max=yearly_limit or np.inf)
    assert_like(engine, gross - recovery, recovery)
