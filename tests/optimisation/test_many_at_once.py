"""Searches on arrays, against the same programmes and resamples taken one at a time."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from cedant.analysis.uncertainty.trials import trials_of
from cedant.engine.core import Engine
from cedant.optimisation.choices.each_resample import best_of_each
from cedant.optimisation.optimiser import Optimiser
from cedant.optimisation.search.strategy import search
from tests.studies import discrete, engine_for, limits, line, lognormal, poisson, xl

# Each resample's factor on the counts, and what it adds to the logarithms of the claims.
RESAMPLES = [(0.85, -0.1), (1.0, 0.08), (1.1, -0.03), (0.95, 0.15)]
APPETITE = limits((3500, 0.01))


def steps_of(step, count):
    return {"optimize": {"min": step, "max": count * step, "step": step}}


def three_lines(counts=1.0, shift=0.0):
    """They have 7 x 6 x 5 combinations."""
    quotes = [
        {"retention": retention, "limit": 4000, "loading": loading}
        for retention, loading in ((200, 0.3), (400, 0.35), (800, 0.5), (1200, 0.55))
    ]
    return {
        "a": line(
            poisson(20 * counts), lognormal(4.5 + shift, 1.3), xl(steps_of(400, 6), loading=0.4)
        ),
        "b": line(
            poisson(6 * counts),
            lognormal(5.5 - shift, 0.9),
            {"type": "quota_share", "retained": steps_of(0.15, 5), "loading": 0.3},
        ),
        "c": line(
            poisson(3 * counts),
            lognormal(5.5 + shift, 1.2),
            {"type": "excess_of_loss", "quotes": quotes},
        ),
    }


def large_book(counts=1.0, shift=0.0):
    layer = xl(steps_of(2000, 14), loading=0.4)
    large = line(poisson(3000 * counts), lognormal(4.5 + shift, 1.5), layer)
    return {"a": large, "b": large | {"frequency": poisson(2000 * counts)}}


def with_atoms(counts=1.0, shift=0.0):
    sizes = discrete([100, 1000, 3000], [0.7, 0.2, 0.1])
    rare = line(poisson(0.7), sizes, xl(steps_of(200, 14), loading=0.4))
    return {"a": rare, "b": rare | {"frequency": poisson(0.4)}}


def resampled(lines, **keys):
    """An engine with resamples, and for each resample one that takes it as certain."""
    fitted = engine_for(lines=lines(), **keys)
    certain = []
    for counts, shift in RESAMPLES:
        books = zip(engine_for(lines=lines(counts, shift)).books, fitted.books, strict=True)
        certain.append(Engine(fitted.study, [replace(b, premium=f.premium) for b, f in books]))
    models = [[book.model for book in engine.books] for engine in certain]
    return Engine(fitted.study, fitted.books, models), certain


def every_point(problem):
    return [sum(parts, ()) for parts in product(*map(problem.options, problem.purchases))]


QUESTIONS = {
    "a limit on the VaR": (three_lines, {"appetite": APPETITE}),
    "a limit on the TVaR": (
        three_lines,
        {"appetite": [{"capital": 7500, "probability": 0.01, "measure": "tvar"}]},
    ),
    "a predictive limit": (three_lines, {"appetite": [APPETITE[0] | {"basis": "predictive"}]}),
    "a budget": (three_lines, {"objective": {"type": "least_capital"}, "budget": 1500}),
    "capital at a rate": (
        three_lines,
        {"objective": {"type": "cost_of_capital", "rate": 0.08, "measure": "tvar"}},
    ),
    "a shock": (
        three_lines,
        {"appetite": APPETITE, "dependence": {"frequency_shock": {"cv": 0.1}}},
    ),
    "a large book": (large_book, {"objective": {"type": "cost_of_capital", "rate": 0.3}}),
    "atoms": (with_atoms, {"appetite": limits((3000, 0.01))}),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_multiplying_out_finds_the_best_of_every_combination(question):
    lines, keys = QUESTIONS[question]
    engine, _ = resampled(lines, **keys)
    multiplied, singly = Optimiser(engine).problem, Optimiser(engine, multiplying=False).problem
    found, points = search(multiplied), sorted(every_point(singly), key=singly.score)
    best = next(filter(singly.holds, points))
    assert any(best)
    assert found == best
    assert multiplied.hopeful
    assert len(multiplied.evaluated) < len(points) / 5


def test_where_no_combination_holds_multiplying_out_finds_the_closest():
    engine = engine_for(lines=three_lines(), appetite=limits((10, 0.01)))
    multiplied, singly = Optimiser(engine).problem, Optimiser(engine, multiplying=False).problem
    assert search(multiplied) == min(every_point(singly), key=singly.shortfall)
    assert multiplied.hopeful


@pytest.mark.parametrize(
    "price",
    [
        {"commission": 0.2},
        {"loading": 0.1, "sd_loading": 0.2},
        {
            "commission": [
                {"loss_ratio": 0.5, "commission": 0.3},
                {"loss_ratio": 0.9, "commission": 0},
            ]
        },
    ],
)
def test_options_that_differ_in_a_last_share_cost_what_each_does_alone(price):
    share = {"type": "quota_share", "retained": steps_of(0.15, 6), **price}
    lines = three_lines()
    lines["a"]["treaties"] = [*lines["a"]["treaties"], share]
    optimiser = Optimiser(engine := engine_for(lines=lines, appetite=APPETITE))
    assert optimiser.problem.hopeful
    combinations = optimiser.shortlist.combinations
    nets = [
        engine.quick.net(engine.layout, option, ("lines", "a"))
        for option in combinations.options[0]
    ]
    assert combinations.costs[0] == pytest.approx([net.cost for net in nets], abs=1e-8)
    assert combinations.net_premiums[0] == pytest.approx([net.premium for net in nets], abs=1e-8)


def one_free_retention(counts=1.0, shift=0.0):
    return {"a": three_lines(counts, shift)["a"] | {"treaties": [xl("optimize", loading=0.4)]}}


def two_free_retentions(counts=1.0, shift=0.0):
    lines = three_lines(counts, shift)
    return {name: lines[name] | {"treaties": [xl("optimize", loading=0.4)]} for name in "ac"}


@pytest.mark.parametrize(
    ("lines", "keys"),
    [
        (one_free_retention, {"appetite": APPETITE}),
        (two_free_retentions, {"appetite": limits((4500, 0.01))}),
        (three_lines, {"appetite": limits((4500, 0.01))}),
        (three_lines, {"objective": {"type": "cost_of_capital", "rate": 0.08}}),
    ],
)
def test_each_resample_gets_what_a_search_under_it_alone_finds(lines, keys):
    engine, certain = resampled(lines, **keys)
    optimiser, (batch,) = Optimiser(engine), engine.resampled
    found = best_of_each(optimiser, batch, search(optimiser.problem))
    assert len({terms.best for terms in found}) > 1
    for terms, alone in zip(found, map(Optimiser, certain), strict=True):
        best, result = search(alone.problem), alone.engine.estimate(terms.best)
        premium = alone.engine.quick.gross().premium
        needs = np.array([limit.value(result) for limit in alone.constraints])
        assert alone.problem.holds(best)
        assert (needs <= alone.bounds + 1e-3 * premium).all()
        assert alone.objective.minimand(result) == pytest.approx(
            alone.problem.objective(best), abs=1e-3 * premium
        )


@pytest.mark.parametrize("retention", [999.0, 1000.0, 1001.0])
def test_a_predictive_year_keeps_the_atom_of_one_claim_at_the_retention(retention):
    def rare(counts=1.0, shift=0.0):
        layer = xl(retention, premium=50)
        return {"a": line(poisson(0.1 * counts), lognormal(7 + shift, 1), layer)}

    engine, certain = resampled(rare, appetite=limits((900, 0.02)))
    held = engine.measure(engine.layout.fixed)
    capital = 1000 - held.net.premium
    chances = [alone.estimate(held.programme).chance_of_losing(capital) for alone in certain]
    assert (np.mean(chances) > 0.02) == (retention > 1000)
    assert held.predictive_chances([capital]) == pytest.approx([np.mean(chances)], rel=2e-3)
    assert held.predictive_law(0.98, finer=True).var(0.98) == pytest.approx(retention, rel=5e-4)


@pytest.mark.parametrize("count", [1, len(RESAMPLES)])
def test_ordinary_years_stay_sharp_in_each_resample_under_a_very_heavy_tail(count):
    def wild(counts=1.0, shift=0.0):
        claims = {"family": "single_pareto", "shape": 0.65 + shift / 2, "minimum": 15}
        return {"a": line(poisson(12 * counts), claims, premium={"amount": 2000})}

    study = {"appetite": limits((1000, 0.02)), "levels": [0.5, 0.99]}
    certain = [engine_for(lines=wild(*resample), **study) for resample in RESAMPLES[:count]]
    books = [replace(engine.books[0], premium=2000.0) for engine in certain]
    engine = Engine(certain[0].study, books[:1], [[book.model] for book in books])
    (batch,) = engine.resampled
    trials = trials_of(engine.measure(()), batch, engine.resampled.resamples)
    for trial, book in zip(trials, books, strict=True):
        truth = Engine(engine.study, [book]).measure(())
        assert trial.net[()].var[0.5] == pytest.approx(truth.year(0.5).var(0.5), rel=1e-3)
        assert trial.net[()].var[0.99] == pytest.approx(truth.year(0.99).var(0.99), rel=1e-3)
        assert trial.achieved[0] == pytest.approx(1 - truth.year(0.8).cdf(3000), rel=2e-3)
