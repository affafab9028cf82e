"""All resamples at once, as rows or as weights on shared years, against one model at a time."""

from dataclasses import replace

import numpy as np
import pytest

from cedant.criteria.criterion import Risk
from cedant.engine.by_resample import RowEstimate
from cedant.engine.core import Engine
from cedant.treaties.clauses.clause import Clause
from tests.engine.resampled_lines import one_at_a_time, resampled_engine
from tests.studies import discrete, engine_for, line, lognormal, poisson, xl

LEVELS, SAMPLED_LEVELS = (0.5, 0.9, 0.99), (0.5, 0.9)
LAYER = xl(150, limit=300, loading=0.3)
REINSTATED = LAYER | {"reinstatements": [1]}
ON_EVENTS = LAYER | {"type": "catastrophe", "retention": 300}
STOP_LOSS = {"type": "stop_loss", "retention": 900, "limit": 500, "loading": 0.4}
SURPLUS = {"type": "surplus", "retention": 300, "lines": 2}
SHARE = {"type": "quota_share", "retained": 0.7}
ON_COUNTS, ON_AMOUNTS = {"frequency_shock": {"cv": 0.2}}, {"severity_shock": {"cv": 0.15}}
COPULA = {"copula": {"family": "gumbel", "kendall_tau": 0.4}}


def figures_by_row(batch, portfolio, levels):
    """Each resample's mean, VaRs and TVaRs. Where years are sampled, there are 131,072."""
    resolution = batch.resolution._replace(size=1024, draws=1 << 14, replicates=8)
    law = resolution.rows(portfolio.loss)
    figures = law.mean, law.quantiles(np.array(levels)), law.tail_means(np.array(levels))
    return np.hstack([*map(batch.by_row, figures)])


def figures_alone(engine, programme, levels):
    nets = (alone.exact.net(alone.layout, programme) for alone in one_at_a_time(engine))
    finer = {"size": 2048, "draws": 1 << 14, "replicates": 8}
    laws = (net.resolution._replace(**finer).law(net.loss) for net in nets)
    return np.array([[law.mean, *map(law.var, levels), *map(law.tvar, levels)] for law in laws])


@pytest.mark.parametrize(
    ("kinds", "on_each_line", "keys"),
    [
        (["claims"], [], {}),
        (["claims"], [SHARE, REINSTATED], {}),
        (["claims"], [LAYER | {"aggregate_deductible": 100}, STOP_LOSS], {}),
        (["counts"], [REINSTATED], {}),
        (["developed"], [LAYER], {}),
        (["attritional"], [LAYER, STOP_LOSS], {}),
        (["events"], [LAYER, ON_EVENTS], {}),
        (["events"], [ON_EVENTS | {"reinstatements": [1]}], {}),
        (["risks"], [SURPLUS, LAYER], {}),
        (["claims", "attritional"], [], {"treaties": [REINSTATED]}),
        (["claims", "counts"], [LAYER], {"dependence": ON_COUNTS}),
        (["claims"], [REINSTATED], {"dependence": ON_AMOUNTS}),
        (["attritional"], [LAYER], {"dependence": ON_COUNTS | ON_AMOUNTS}),
    ],
)
def test_each_row_is_its_own_models_year(kinds, on_each_line, keys):
    engine = resampled_engine(kinds, on_each_line, **keys)
    [batch], signed = engine.resampled, engine.estimate(engine.layout.fixed).signed
    assert engine.plan.is_exact
    by_row = figures_by_row(batch, batch.net(engine.layout, signed), LEVELS)
    assert by_row == pytest.approx(figures_alone(engine, signed, LEVELS), rel=2e-3)


@pytest.mark.parametrize(
    "treaties",
    [
        [LAYER | {"sd_loading": 0.1}, SHARE],
        [xl(150, limit=300, rate_on_line=0.5, placed=0.6), STOP_LOSS],
        [LAYER, xl(60, limit=50, rate=0.1)],
    ],
)
def test_the_prices_follow_each_resample(treaties):
    engine, risk = resampled_engine(["claims"], treaties), Risk("tvar", 0.99)
    [batch], programme = engine.resampled, engine.layout.fixed
    rows = RowEstimate(engine.estimate(programme), batch)
    alone = [single.estimate(programme) for single in one_at_a_time(engine)]
    assert -rows.expected_result == pytest.approx([e.net.cost for e in alone], abs=0.05)
    assert rows.reinsurance_premium == pytest.approx(
        [e.reinsurance_premium for e in alone], rel=1e-3
    )
    assert rows.capital(risk) == pytest.approx([e.capital(risk) for e in alone], rel=2e-3)


@pytest.mark.parametrize("batch_size", [1, 2, 3])
def test_the_predictive_year_is_the_average_of_the_resamples(batch_size):
    engine = resampled_engine(["claims"], [REINSTATED])
    engine = Engine(
        engine.study,
        engine.books,
        engine.resampled.resamples,
        plan=replace(engine.plan, batch_size=batch_size),
    )
    estimate = engine.estimate(engine.layout.fixed)
    nets = [alone.exact.net(engine.layout, estimate.signed) for alone in one_at_a_time(engine)]
    var = estimate.predictive_law(0.99, finer=True).var(0.99)
    chance = np.mean([net.resolution.law(net.loss).survival(np.array([var])) for net in nets])
    assert chance == pytest.approx(0.01, rel=2e-3)
    capital = var - estimate.net.premium
    assert estimate.predictive_chances([capital]) == pytest.approx([chance], rel=2e-3)


class Halving(Clause):
    """It equals a share of 50% placed, but is settled on a table of years."""

    def on_each_loss(self, ceded):
        return 0.5 * ceded


@pytest.mark.parametrize(
    ("kinds", "treaty", "dependence"),
    [
        (["claims"], LAYER, {}),
        (["counts"], LAYER, {}),
        (["developed"], LAYER, {}),
        (["attritional"], LAYER, {}),
        (["events"], ON_EVENTS, {}),
        (["risks"], LAYER, {}),
        (["claims", "attritional"], LAYER, {}),
        (["claims", "counts"], LAYER, ON_COUNTS),
        (["claims"], LAYER, ON_AMOUNTS),
    ],
)
def test_years_weighed_by_likelihood_give_a_resamples_exact_figures(kinds, treaty, dependence):
    engine = resampled_engine(kinds, treaties=[treaty | {"placed": 0.5}], dependence=dependence)
    [batch], [layer] = engine.resampled, engine.layout.fixed
    net = batch.gross().after((replace(layer, placed=1.0, clauses=(*layer.clauses, Halving())),))
    assert net.loss.sampled
    exact = figures_alone(engine, (layer,), SAMPLED_LEVELS)
    # The noisiest of these, the events, have a standard error of 0.5%. The models differ by 10%.
    assert figures_by_row(batch, net, SAMPLED_LEVELS) == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("kind", ["claims", "developed"])
def test_the_shared_years_are_drawn_from_the_average_of_the_models(kind):
    engine = resampled_engine([kind])
    [batch], chances = engine.resampled, (np.arange(200_000) + 0.5) / 200_000
    sizes = [model.amount_factor * model.severity.mean for [model] in engine.resampled.resamples]
    drawn = batch.books[0].model.severity.inverse_survival(chances)
    assert drawn.mean() == pytest.approx(np.mean(sizes), rel=2e-4)


@pytest.mark.parametrize(
    ("treaty", "shocks", "sampling"),
    [
        (STOP_LOSS | {"retention": 2000}, {}, "ranks"),
        (STOP_LOSS | {"retention": 2000}, ON_COUNTS, "ranks"),
        (REINSTATED, {}, "gross years"),
    ],
)
def test_each_resample_keeps_the_copula(treaty, shocks, sampling):
    kinds = ["claims", "attritional"]
    engine = resampled_engine(kinds, treaties=[treaty], dependence=COPULA | shocks)
    [batch], signed = engine.resampled, engine.estimate(engine.layout.fixed).signed
    assert engine.plan.sampling == sampling
    by_row = figures_by_row(batch, batch.net(engine.layout, signed), SAMPLED_LEVELS)
    assert by_row == pytest.approx(figures_alone(engine, signed, SAMPLED_LEVELS), rel=0.015)


@pytest.mark.parametrize("count", [1, 5, 600])
@pytest.mark.parametrize("sizes", [discrete([100], [1]), discrete([30, 140, 410], [0.6, 0.3, 0.1])])
def test_claims_of_fixed_amounts_leave_no_noise_in_a_rows_tail(sizes, count):
    lines = {"a": line(poisson(count), sizes), "b": line(poisson(1), lognormal(4, 0.8))}
    fitted = engine_for(lines=lines)
    first, second = (book.model for book in fitted.books)
    resamples = [[replace(first, amount_factor=f), second] for f in np.linspace(0.85, 1.15, 7)]
    engine = Engine(fitted.study, fitted.books, resamples)
    [batch] = engine.resampled
    by_row = batch.resolution.rows(batch.gross().loss).tail_means(np.array([0.99]))
    assert by_row.ravel() == pytest.approx(figures_alone(engine, (), [0.99])[:, -1], rel=2e-3)


def test_nor_do_they_under_a_shock_on_amounts():
    sizes = discrete([30, 140, 410], [0.6, 0.3, 0.1])
    lines = {
        "a": line(
            {"family": "negative_binomial", "mean": 3, "variance": 7},
            sizes,
            SHARE,
            cover={"franchise": 50},
        ),
        "b": line(poisson(0.8), lognormal(4.2, 0.9)),
    }
    engine = engine_for(lines=lines, dependence={"severity_shock": {"cv": 0.2}})
    net = engine.quick.net(engine.layout, engine.layout.fixed)
    rows, truth = (net.resolution._replace(by_rows=by).law(net.loss) for by in (True, False))
    assert rows.tvar(0.99) == pytest.approx(truth.tvar(0.99), rel=2e-3)
