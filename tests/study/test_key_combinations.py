"""Any combination of a line's keys solves, or is refused with a cause and a cure."""

import math

import numpy as np
import pytest

import cedant
from cedant.study.schema import Line
from tests.studies import lognormal, poisson, solved, xl

YEARS = range(2020, 2025)
# Each key with its values. A text that ends in .csv is one of the files below.
KEYS = {
    "severity": ["gamma", lognormal(7, 1), {"candidates": ["lognormal", "gamma", "weibull"]}],
    "frequency": ["poisson", "negative_binomial", poisson(8)],
    "claims": [{"file": "own.csv"}, {"file": "own.csv", "columns": {"event": "Storm"}}],
    "period": [{"start": 2022, "end": 2024}, {"start": "2020-07", "end": "2023-06"}],
    "threshold": [500],
    "inflation": ["3%"],
    "exposure": [{year: year - 2020 for year in (*YEARS, 2025)}],
    "development": [{"amounts": [1.3, 1.1], "counts": [1.2]}, "auto"],
    "cover": [{"deductible": 100, "limit": 2e4}],
    "risks": [[{"count": 50, "sum_insured": 2e4, "premium": 2e4, "frequency": 0.1}]],
    "event": [{"claims": poisson(2)}],
    "attritional": ["fit", {"mean": 5000, "cv": 0.1}, {"loss_ratio": 0.3, "cv": 0.1}],
    "event_table": [{"file": "events.csv"}],
    "year_table": [{"file": "years.csv", "years": 4}],
    "premium": [{"gross": 5e4, "expense_ratio": 0.2}, {"loading": 0.2}, {"quantile": 0.8}],
    "alae": [0.05],
    "payment_pattern": [[0.6, 0.4]],
    "solvency_2": [{"segment": 4}],
    "treaties": [
        [xl(3000, limit=5000, loading=0.2)],
        [{"type": "quota_share", "retained": 0.6, "commission": 0.2}],
    ],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, generator = tmp_path_factory.mktemp("keys"), np.random.default_rng(0)
    rows = [
        f"{n},{year},{valued}-12-31,{size * (1 - 0.5 ** (valued - year + 2)):.2f},{n // 2}"
        for n, size in enumerate(generator.lognormal(7, 1, 40))
        for year in [YEARS[n // 8]]
        for valued in range(year, YEARS[-1] + 1)
    ]
    for name in ("claims", "own"):
        (folder / f"{name}.csv").write_text(
            "\n".join(["Claim No,Year,As at,Incurred,Storm", *rows])
        )
    (folder / "events.csv").write_text("event,rate,loss\n1,0.1,9000\n2,0.02,30000\n")
    (folder / "years.csv").write_text("year,event,loss\n1,1,9000\n4,2,30000\n")
    return folder


def test_every_key_of_a_line_is_drawn():
    assert KEYS.keys() == Line.model_fields.keys() - {"group", "premium_history"}  # no figures


def check(keys, resamples=0):
    study = {"claims": {"file": "claims.csv"}, "lines": {"a": keys}, "levels": [0.99]}
    study |= {"uncertainty": {"resamples": resamples}, "aggregate": {"tolerance": 0.01}}
    try:
        result = solved(**study)
    except cedant.StudyError as refusal:
        assert refusal.cause and refusal.cure and (refusal.key or refusal.place), keys
    else:
        assert 0.0 < result["total"]["gross"]["mean"] < math.inf, keys


def drawn(seed):
    generator = np.random.default_rng(seed)
    chosen = [key for key in KEYS if generator.random() < (0.8 if key == "severity" else 0.3)]
    return {key: KEYS[key][generator.integers(len(KEYS[key]))] for key in chosen}


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(k, marks=pytest.mark.slow) for k in range(12, 100))]
)
def test_a_combination_solves_or_is_refused(folder, monkeypatch, seed):
    monkeypatch.chdir(folder)
    check(drawn(seed), resamples=3 * (seed % 4 == 3))


def test_auto_beside_a_stated_attritional_loss_ratio(folder, monkeypatch):
    monkeypatch.chdir(folder)
    keys = {"attritional": {"loss_ratio": 0.3, "cv": 0.1}, "premium": {"gross": 5e4}}
    models = solved(claims={"file": "claims.csv"}, defaults=keys)["models"]
    assert len(models) > 1 and all(model["gross_mean"] > 15_000 for model in models)
