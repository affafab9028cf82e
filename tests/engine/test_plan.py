"""The plan says truly what is sampled and how the resamples are worked out."""

from dataclasses import replace

import pytest

from cedant.distributions.frequencies import MixedPoisson
from cedant.engine.core import Engine
from tests.engine.resampled_lines import CLAIMS, resampled_engine
from tests.engine.test_programmes import random_study
from tests.studies import engine_for, limits, solved, xl

LAYER = xl(150, limit=300, loading=0.3)
REINSTATED = LAYER | {"reinstatements": [1]}
STOP_LOSS = {"type": "stop_loss", "retention": 900, "loading": 0.4}
COPULA = {"copula": {"family": "gaussian", "correlation": 0.4}}


def two_lines(*on_the_first):
    return {"a": CLAIMS | {"treaties": list(on_the_first)}, "b": CLAIMS}


def sampled_parts(engine):
    return [part for part in engine.plan.shown.parts if part.method == "sampled"]


@pytest.mark.parametrize(
    ("study", "sampling", "reasons"),
    [
        ({"lines": two_lines(REINSTATED), "treaties": [STOP_LOSS]}, "ranks", []),
        ({"lines": two_lines(LAYER), "dependence": {"severity_shock": {"cv": 0.1}}}, "ranks", []),
        ({"lines": two_lines(REINSTATED), "dependence": COPULA}, "ranks", ["exact quantile"]),
        (
            {"lines": two_lines(REINSTATED, xl(50, limit=50, loading=0.3))},
            "losses",
            ["after an earlier treaty's yearly terms"],
        ),
        (
            {"lines": two_lines(), "treaties": [REINSTATED], "dependence": COPULA},
            "gross years",
            ["several lines whose gross years", "joins the gross totals"],
        ),
    ],
)
def test_it_names_what_is_sampled_and_why(study, sampling, reasons):
    engine = engine_for(**study)
    assert engine.plan.sampling == sampling
    for part, reason in zip(sampled_parts(engine), reasons, strict=True):
        assert reason in part.reason


@pytest.mark.parametrize("seed", range(24))
def test_it_is_exact_just_where_nothing_is_sampled(seed):
    engine = engine_for(**random_study(seed))
    account, layout = engine.quick, engine.layout
    treaties = (treaty for _, treaty in account.treaties(layout, layout.fixed))
    losses = [loss for t in treaties for loss in (t.loss, *(p.ceded for p in t.priced))]
    assert engine.plan.is_exact != any(loss.sampled for loss in losses)


def test_resamples_are_rows_unless_a_line_has_no_such_form():
    engine = resampled_engine(["claims"])
    assert [batch.numbers for batch in engine.resampled] == [range(3)]
    mixed = [
        [replace(model, frequency=MixedPoisson(1, (rate, 9.0), (0.5, 0.5), True))]
        for rate, [model] in zip((5.0, 6.0, 7.0), engine.resampled.resamples, strict=True)
    ]
    plan = Engine(engine.study, engine.books, mixed).plan
    assert plan.batch_size == 1 and "mixed Poisson" in plan.shown.parts[-1].reason


def test_more_work_is_forecast_to_take_longer():
    free = xl("optimize", loading=0.3)
    fixed, searched, joined = (
        engine_for(lines=two_lines(layer), appetite=limits((500, 0.01)), **keys).plan.shown
        for layer, keys in ((LAYER, {}), (free, {}), (free, {"dependence": COPULA}))
    )
    assert 0 < fixed.seconds < searched.seconds < joined.seconds
    assert "copula" in joined.costliest


def test_the_result_holds_the_plan():
    lines = two_lines(LAYER)
    shown = engine_for(lines=lines).plan.shown
    assert solved(lines=lines)["plan"] == shown.model_dump(mode="json")
