"""Studies that are valid as typed, and are seldom meant so."""

import numpy as np
import pytest

import cedant
from cedant.study import load_study, resolved
from cedant.study.reading.load import plain_data
from cedant.study.usual_rates import on_unusual_rates, with_per_cent_signs
from tests.studies import discrete, line, poisson, solved, xl

LINE = line(poisson(2), discrete([1e6, 3e6], [0.5, 0.5]))


def with_layer(**terms):
    return {"lines": {"a": LINE | {"treaties": [xl(1e6, limit=2e6, premium=1e6, **terms)]}}}


@pytest.mark.parametrize("rate", [100, "50", 5.5])
def test_a_bare_rate_of_reinstatement_above_5_is_refused(rate):
    with pytest.raises(cedant.StudyError, match=f"reinstatements.1: .*Write {rate}%"):
        load_study(with_layer(reinstatements=[1, rate]))


def test_one_with_its_sign_is_taken_and_loads_again_from_a_run():
    stored = resolved(load_study(with_layer(reinstatements=["600%"])))
    assert load_study(with_per_cent_signs(stored)).lines["a"].treaties[0].reinstatements == (6.0,)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("lines.a.treaties.0.reinstatements", [2]),
        ("lines.a.treaties", [xl(1e6, loading=25)]),
        ("lines.a.treaties", [xl(1e6, limit=1e6, rate_on_line=12)]),
        ("lines.a.treaties", [xl(1e6, rate=0.8)]),
        ("lines.a.premium.loading", 15),
        ("lines.a.alae", 5),
        ("lines.a.attritional", {"mean": 5, "cv": 4}),
        ("lines.a.development.amounts", [140, 110]),
        ("lines.a.inflation", 0.5),
        ("appetite", [{"capital": 1e6, "probability": 0.5}]),
        ("uncertainty.stresses", [{"severity": 10}]),
    ],
)
def test_other_rates_without_their_sign_draw_a_warning(key, value):
    assert not list(on_unusual_rates(plain_data(load_study(with_layer(reinstatements=[1])))))
    warning, *_ = on_unusual_rates(plain_data(load_study(with_layer(), overrides={key: value})))
    assert key in warning and "with its sign" in warning


@pytest.mark.parametrize(
    ("treaties", "words"),
    [
        ([xl(1e6, limit=1e6, loading=0.2), xl(2e6, limit=1e6, loading=0.2)], "`layers`"),
        ([xl(2e6, limit=1e6, loading=0.2), xl(1e6, limit=1e6, loading=0.2)], None),
        ([{"type": "stop_loss", "retention": 85, "loading": 0.2}], "per cent sign"),
    ],
)
def test_treaties_that_are_seldom_meant_so(treaties, words):
    warnings = solved(lines={"a": LINE | {"treaties": treaties}})["warnings"]
    assert words in " ".join(warnings) if words else not warnings


@pytest.mark.parametrize("price", [{"loading": 0.2}, {"premium": 50}])
def test_a_loading_on_one_of_two_likely_models_draws_a_warning(tmp_path, price):
    amounts = np.random.default_rng(3).lognormal(5, 1.2, 60)
    (tmp_path / "c.csv").write_text("amount\n" + "\n".join(f"{a:.2f}" for a in amounts))
    keys = {
        "severity": {"candidates": ["lognormal", "pareto"]},
        "treaties": [xl(2e4, limit=1e5, **price)],
    }
    result = solved(claims={"file": tmp_path / "c.csv", "years": 3}, defaults=keys)
    weighted = sum(m["weight"] * sum(m["expected_recovery"].values()) for m in result["models"])
    assert abs(weighted / result["lines"]["all"]["treaties"][0]["expected_recovery"] - 1) > 0.25
    assert ("likeliest model alone" in " ".join(result["warnings"])) == ("loading" in price)
