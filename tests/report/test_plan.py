"""The methods section says which parts were exact and which were sampled."""

from dataclasses import replace

from cedant.report.blocks import Table
from cedant.report.sections.basis import methods
from tests.report.support import Report
from tests.studies import line, lognormal, poisson, xl

TITLE = "How it was worked out"


def test_it_names_the_treaty_that_is_sampled_and_the_one_that_is_not(tmp_path):
    yearly, later = xl(5000, limit=5000, reinstatements=[1], loading=0.3), xl(2000, loading=0.3)
    lines = {
        "fire": line(poisson(3), lognormal(8, 1), yearly | {"name": "A"}, later | {"name": "B"}),
        "motor": line(poisson(3), lognormal(8, 1), later | {"name": "C"}),
    }
    report = Report({"lines": lines, "aggregate": {"years": 20_000}}, tmp_path)
    gross, *treaties = report.tables[TITLE]
    assert (gross["Part"], gross["Method"]) == ("Each line's gross year", "exact")
    assert [row["Method"] for row in treaties] == ["exact", "sampled", "exact"]
    assert "B" in treaties[1]["Part"] and "earlier treaty's yearly terms" in treaties[1]["Why"]
    assert [place.net.method for place in report.result.lines.values()] == ["simulation", "fft"]
    assert f"Its costliest part is {report.result.plan.costliest}." in report.text
    assert "names a method of its own" not in report.text


def test_an_approximation_is_not_passed_off_as_exact(reports):
    assert "names a method of its own (normal power)" in reports("no appetite").text


def test_a_result_from_before_there_were_plans_has_none(reports):
    facts = reports("no appetite").facts
    earlier = replace(facts, result=facts.result.model_copy(update={"plan": None}))
    titles = [block.title for block in methods(earlier) if isinstance(block, Table)]
    assert titles == ["Cross-check", "Numerical error"]
