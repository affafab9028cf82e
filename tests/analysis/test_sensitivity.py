from pathlib import Path

import pytest

import cedant
from cedant.optimisation.optimiser import Optimiser
from tests.studies import THESIS, limits, line, lognormal, optimiser_for, poisson, solved, xl

STUDY = Path(__file__).parents[2] / "data/thesis/study.yaml"
APPETITE = limits((250_000, 0.01))


def thesis(treaty, *stresses, **changes):
    return solved(
        lines={"a": THESIS | changes | {"treaties": [treaty]}},
        appetite=APPETITE,
        uncertainty={"resamples": 0, "stresses": list(stresses)},
    )


@pytest.mark.parametrize(
    ("stress", "changes", "loading"),
    [
        ({"frequency": "10%"}, {"frequency": poisson(550)}, 0.25),
        ({"severity": "-5%"}, {"severity": THESIS["severity"] | {"scale": 1025.74198}}, 0.25),
        ({"price": "20%", "frequency": "2%"}, {"frequency": poisson(510)}, 0.5),
    ],
)
def test_a_stress_is_the_study_with_those_numbers(stress, changes, loading):
    result = thesis(xl("optimize", loading=0.25), stress)
    (entry,), treaty = result["sensitivity"], result["lines"]["a"]["treaties"][0]
    again = thesis(xl("optimize", loading=loading), **changes)
    assert entry["instead"]["terms"]["a: excess of loss"] == pytest.approx(
        again["lines"]["a"]["treaties"][0]["retention"], rel=1e-4
    )
    signed = xl(treaty["retention"], premium=treaty["premium"] * (1 + loading) / 1.25)
    held = thesis(signed, **changes)
    limit = held["appetite"][0]
    assert entry["held"]["achieved"] == pytest.approx([limit["achieved"]], rel=1e-3)
    assert entry["held"]["capital_needed"] == pytest.approx([limit["capital_needed"]], rel=1e-3)
    assert entry["held"]["expected_result"] == pytest.approx(held["total"]["expected_result"])
    assert entry["held"]["holds"] == limit["holds"]


def test_the_default_stresses_come_with_an_appetite():
    def names(treaties, **keys):
        result = solved(lines={"a": THESIS | {"treaties": treaties}}, **{"uncertainty": {}} | keys)
        return [entry["name"] for entry in result.get("sensitivity", ())]

    priced = [xl(100_000, loading=0.25)]
    assert names(priced, appetite=APPETITE) == ["frequency +10%", "severity +10%", "price +20%"]
    assert names([], appetite=APPETITE) == ["frequency +10%", "severity +10%"]
    assert names(priced) == names(priced, appetite=APPETITE, uncertainty={"resamples": 0}) == []


def test_a_stress_can_name_its_lines():
    lines = {name: line(poisson(10), lognormal(0, 1), premium={"amount": 20}) for name in "ab"}
    result = solved(lines=lines, uncertainty={"stresses": [{"severity": 0.5, "lines": ["b"]}]})
    change = (
        result["sensitivity"][0]["held"]["expected_result"] - result["total"]["expected_result"]
    )
    assert change == pytest.approx(-0.5 * result["lines"]["b"]["gross"]["mean"])


@pytest.mark.parametrize(
    ("stress", "words"),
    [
        ({"name": "calm"}, "changes nothing"),
        ({"frequency": 0.1, "lines": ["motr"]}, "motor"),
        ({"price": 0.1}, "No treaty has a price"),
    ],
)
def test_a_stress_without_effect_is_refused(stress, words):
    with pytest.raises(cedant.StudyError, match=words):
        solved(lines={"motor": THESIS}, uncertainty={"stresses": [stress]})


def test_an_impossible_stress_says_why():
    certain = line({"family": "binomial", "trials": 5, "probability": 0.95}, lognormal(0, 1))
    result = solved(lines={"a": certain}, uncertainty={"stresses": [{"frequency": 0.1}]})
    assert "cannot be 1.1 times" in result["sensitivity"][0]["refused"]
    assert any("no full answer" in warning for warning in result["warnings"])


def test_a_next_best_model_recommends_what_it_would_alone():
    def run(severity, resamples):
        uncertainty = {"resamples": resamples, "stresses": []}
        changes = {"uncertainty": uncertainty, "appetite.0.capital": 100_000}
        study = cedant.load_study(STUDY, overrides=changes | {"defaults.severity": severity})
        return cedant.solve(study).to_dict()

    (entry,) = run({"candidates": ["pareto", "burr"]}, 1)["sensitivity"]
    assert (entry["name"], entry["kind"]) == ("burr", "severity_model")
    assert entry["instead"]["terms"]["all: excess of loss"] == pytest.approx(
        run("burr", 0)["lines"]["all"]["treaties"][0]["retention"], rel=1e-4
    )


QUOTES = [
    {"retention": 20_000, "premium": 38_000},
    {"retention": 50_000, "premium": 11_500},
    {"retention": 100_000, "premium": 3_800},
]


@pytest.mark.parametrize("severity", [0.85, 0.95, 1.05, 1.12, 2.0])
@pytest.mark.parametrize("third", [xl({"optimize": {"step": 500}}, loading=0.4), "quotes"])
def test_the_quick_search_comes_close_to_the_full_one(third, severity):
    third = {"type": "excess_of_loss", "quotes": QUOTES} if third == "quotes" else third
    optimiser = optimiser_for(
        lines={
            "a": line(poisson(300), lognormal(7, 1), xl("optimize", loading=0.3)),
            "b": line(poisson(40), lognormal(8.5, 1.3), xl("optimize", loading=0.3)),
            "c": line(poisson(20), lognormal(8.3, 1.3), third),
        },
        appetite=limits((200_000, 0.01)),
    )
    books = [book.stressed(severity=severity) for book in optimiser.engine.books]
    quick, full = (Optimiser(optimiser.engine.under(books)) for _ in range(2))
    point, solution = quick.best_near(optimiser.best().point), full.best()
    assert (point is not None) == solution.holds
    if point is not None:
        found = full.solution(point)
        assert found.needs[0] <= 200_000 + 2_000
        assert found.net.cost == pytest.approx(solution.net.cost, rel=0.05, abs=200)
