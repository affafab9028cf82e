"""The plan says truly what is sampled and how the resamples are worked out."""

from dataclasses import replace

import pytest

from cedant.distributions.frequencies import MixedPoisson, NegativeBinomial
from cedant.engine.core import Engine
from tests.engine.resampled_lines import CLAIMS, resampled_engine
from tests.engine.test_programmes import random_study
from tests.studies import engine_for, limits, poisson, solved, xl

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
    lines = {name: two_lines(free)["a"] for name in "abcd"}
    many = engine_for(lines=lines, appetite=limits((500, 0.01)), dependence=COPULA).plan.shown
    assert "copula" in many.costliest


def test_the_result_holds_the_plan():
    lines = two_lines(LAYER)
    shown = engine_for(lines=lines).plan.shown
    assert solved(lines=lines)["plan"] == shown.model_dump(mode="json")


@pytest.mark.parametrize(("claims_an_event", "together"), [(3, True), (1000, False)])
def test_resamples_share_years_only_if_enough_of_those_suit_each(claims_an_event, together):
    """Thousands of claims that are all 10% larger tell a year of one model from any other's."""
    events = CLAIMS | {"event": {"claims": poisson(claims_an_event)}, "treaties": [REINSTATED]}
    fitted = engine_for(lines={"a": events})
    resamples = [[replace(fitted.books[0].model, amount_factor=f)] for f in (0.9, 1.05, 1.1)]
    plan = Engine(fitted.study, fitted.books, resamples).plan
    assert (
        (plan.batch_size > 1) == together == ("differ too much" not in plan.shown.parts[-1].reason)
    )


def test_resamples_are_sampled_where_only_their_counts_are_not_poisson():
    fitted = engine_for(lines=two_lines(), treaties=[REINSTATED])
    models = [book.model for book in fitted.books]
    counts = NegativeBinomial.from_moments(5.0, 8.0)
    resamples = [models, [replace(model, frequency=counts) for model in models]]
    engine = Engine(fitted.study, fitted.books, resamples)
    (batch,) = engine.resampled
    assert engine.plan.is_exact
    assert batch.net(engine.layout, engine.plan.trial).loss.sampled
    assert [part.part for part in sampled_parts(engine)] == ["The 2 resamples"]
