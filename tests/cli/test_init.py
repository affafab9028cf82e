import json
import math

import numpy as np
import pytest

import cedant
from cedant.cli.init import init
from cedant.cli.inspect import inspect
from cedant.errors import StudyError
from cedant.inputs import ingest
from cedant.study import load_study

CLAIMS = "Škode\nDatum;Sparte;Paid;Incurred\n3.1.2023;no;1;1.191,97 €\n4.2.2024;no;1;0\n"
AMOUNT = ["claims.columns.amount=Incurred"]


@pytest.fixture
def claims(tmp_path):
    (tmp_path / "claims [1].csv").write_text(CLAIMS, encoding="cp1250")
    return tmp_path / "claims [1].csv"


def test_an_example_is_written_once_with_its_schema(tmp_path):
    init(tmp_path, example="thesis")
    study = tmp_path / "study.yaml"
    assert ingest(load_study(study)).summary.claims == 500
    schema = study.read_text(encoding="utf-8").splitlines()[0].partition("$schema=")[2]
    assert "appetite" in json.loads((tmp_path / schema).read_text())["properties"]
    study.write_text("mine")
    with pytest.raises(StudyError, match="exists already"):
        init(tmp_path)
    assert study.read_text() == "mine"


def test_a_study_for_own_claims_keeps_what_was_needed_to_read_them(tmp_path, claims):
    with pytest.raises(StudyError, match=r"--set claims\.columns\.amount="):
        init(tmp_path / "new", str(claims))
    assert not (tmp_path / "new").exists()
    init(tmp_path / "new", str(claims), settings=AMOUNT)
    study = load_study(tmp_path / "new" / "study.yaml")
    assert (study.claims.file, study.currency) == ("../claims [1].csv", "EUR")
    assert ingest(study).lines["no"].amount.tolist() == [1191.97]


def test_inspect_shows_what_was_understood(claims, capsys):
    inspect(str(claims), AMOUNT)
    shown = " ".join(capsys.readouterr().out.split())
    for fact in ("separator semicolon", "header row 2", "no 2023 1 1,191.97", "row 4 zero"):
        assert fact in shown
    inspect(str(claims), AMOUNT, as_json=True)
    assert json.loads(capsys.readouterr().out)["rows"] == {"read": 2, "used": 1, "set_aside": 1}


def test_a_study_for_own_claims_runs_even_on_a_wild_tail_or_a_few_claims(tmp_path):
    wild = 100 * np.random.default_rng(0).pareto(0.6, 300) + 1
    rows = [*(f"wild,{amount:.2f}" for amount in wild), "few,10", "few,25"]
    (tmp_path / "claims.csv").write_text("\n".join(["line,amount", *rows]))
    init(tmp_path, str(tmp_path / "claims.csv"))
    result = cedant.recommend(load_study(tmp_path / "study.yaml"))
    assert math.isfinite(result["total"]["expected_result"])
