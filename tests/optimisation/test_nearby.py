"""The quick search after a stress, against trying every combination."""

import pytest

from cedant.optimisation.optimiser import Optimiser
from tests.studies import engine_for, limits, line, lognormal, poisson, xl

ROUND = {"optimize": {"step": "round", "min": 10, "max": 1000}}


@pytest.mark.parametrize("capital", [250, 350, 600])
@pytest.mark.parametrize("start", [10.0, 100.0, None])
def test_steps_from_afar_come_close_to_the_best(capital, start):
    lines = {
        name: line(poisson(mean), lognormal(2, sigma), xl(ROUND, loading=loading))
        for name, mean, sigma, loading in (("a", 20, 1.5, 0.3), ("b", 40, 1.2, 0.5))
    }
    engine = engine_for(lines=lines, appetite=limits((capital, 0.01)))
    best = Optimiser(engine).best()
    optimiser = Optimiser(engine, multiplying=False)
    near = optimiser.best_near((start, start))
    assert best.holds and optimiser.problem.holds(near)
    shortfall = optimiser.problem.objective(near) - optimiser.problem.objective(best.point)
    assert shortfall < 0.005 * engine.quick.gross().premium


@pytest.mark.parametrize("capital", [250, 400])
def test_fine_steps_are_searched_in_few_tries_from_the_best_at_another_capital(capital):
    fine = {"optimize": {"step": 10, "min": 10, "max": 600}}
    share = {"type": "quota_share", "retained": {"optimize": {"step": 0.05}}, "loading": 0.35}
    lines = {
        "a": line(poisson(20), lognormal(2, 1.5), xl(fine, loading=0.3)),
        "b": line(poisson(40), lognormal(2, 1.2), share),
    }
    engine = engine_for(lines=lines, appetite=limits((capital, 0.01)))
    start = Optimiser(engine_for(lines=lines, appetite=limits((320, 0.01)))).best().point
    best, optimiser = Optimiser(engine).best(), Optimiser(engine, multiplying=False)
    problem, near = optimiser.problem, optimiser.best_near(start)
    assert best.holds and problem.holds(near) and len(problem.evaluated) < 60
    shortfall = problem.objective(near) - problem.objective(best.point)
    assert shortfall < 0.005 * engine.quick.gross().premium


@pytest.mark.parametrize(("capital", "measured"), [(None, True), (5, False), (5000, False)])
def test_the_best_programme_is_measured_only_where_an_estimate_is_near_a_bound(capital, measured):
    quotes = [{"retention": amount, "limit": 5000, "loading": 0.6} for amount in (100, 400)]
    lines = {
        "a": line(poisson(20), lognormal(2, 1.5), {"type": "excess_of_loss", "quotes": quotes})
    }
    if capital is None:  # just enough for the second quote
        optimiser = Optimiser(engine_for(lines=lines, appetite=limits((1, 0.01))))
        capital = 1.001 * optimiser.problem.needs((1.0,))[0]
    engine = engine_for(lines=lines, appetite=limits((capital, 0.01)))
    programme = Optimiser(engine).best_programme()
    assert bool(engine._measurements) == measured
    best = Optimiser(engine).best()
    assert programme == (best.programme if best.holds else None)
