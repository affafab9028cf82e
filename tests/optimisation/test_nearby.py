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
