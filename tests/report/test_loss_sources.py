"""Every source of loss shows in the result and the report, also one that Cedant does not know."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import cedant
from cedant import steps
from cedant.aggregation.expression import Amount
from cedant.cover import WHOLE, Cover
from cedant.distributions.frequencies import Poisson
from cedant.distributions.severities.discrete import Discrete
from cedant.losses.loss_list import LossList
from cedant.losses.source import LossSource, StatedSource
from cedant.losses.unit import Unit
from cedant.report.build import build_report
from cedant.report.facts import Facts
from cedant.study import resolved
from tests.catastrophes.simulated_tables import written
from tests.report.support import read_page
from tests.studies import discrete, gamma, line, poisson

CLAIMS = line(poisson(4), discrete([50], [1]))


@dataclass(frozen=True, eq=False)
class HailStorms(LossSource):
    unit = Unit.EVENT

    rate: float
    cost: float
    cover: Cover = WHOLE

    @property
    def count(self):
        return self.rate

    def occurrences(self, scenario):
        size = Discrete(self.cover(np.array([self.cost * scenario.amounts])), np.ones(1))
        return [(Poisson(self.rate * scenario.counts), Amount(size))]

    def sample(self, years):
        storms = years.generator.poisson(self.rate * years.counts)
        year = np.repeat(np.arange(len(storms)), storms)
        times, events = years.generator.random(len(year)), years.first_event + np.arange(len(year))
        return LossList.of_events(self.cost * years.amounts[year], years.line, year, times, events)

    def through(self, cover, unit):
        return replace(self, cover=self.cover.then(cover))

    def stressed(self, frequency, severity):
        return replace(self, rate=self.rate * frequency, cost=self.cost * severity)


class HailTerms(StatedSource):
    def source(self, model, policy):
        return HailStorms(rate=0.25, cost=2400.0)


def study_of(keys, **study):
    return cedant.load_study({"lines": {"homes": keys}, "uncertainty": {"resamples": 0}, **study})


def sources_of(keys, **study):
    return cedant.solve(study_of(keys, **study)).lines["homes"].sources


def test_a_new_source_shows_in_the_result_the_page_and_the_workbook(tmp_path):
    study = study_of(CLAIMS)
    homes = study.lines["homes"].model_copy(update={"hail_storms": HailTerms()})
    with_hail = study.model_copy(update={"lines": {"homes": homes}})
    result = cedant.solve(with_hail)
    names = ("name", "key", "unit", "count", "mean", "sd")
    expected = [
        ("claims", "frequency", "claim", 4, 200, 100),
        ("hail storms", "hail_storms", "event", 0.25, 600, 1200),
    ]
    shown = result.to_dict()["lines"]["homes"]["sources"]
    assert shown == [pytest.approx(dict(zip(names, row, strict=True))) for row in expected]
    assert result.table("sources")["key"].tolist() == ["frequency", "hail_storms"]

    fits = [steps.fit_line(with_hail, history) for history in steps.ingest(study).lines.values()]
    build_report(Facts(result, fits, resolved(study)), tmp_path)
    page = read_page(tmp_path / "report.html").tables["Sources of loss"]
    sheet = pd.read_excel(tmp_path / "results.xlsx", "Sources of loss", header=3, engine="openpyxl")
    for hail in (page[1], sheet.iloc[1]):
        assert (hail["Source"], hail["Key in the study"]) == ("Hail storms", "hail_storms")
        figures = [hail[heading] for heading in ("Losses a year", "Expected loss", "Share")]
        assert figures == pytest.approx([0.25, 600, 0.75])


def test_the_known_sources_have_their_keys_and_figures(tmp_path):
    events = written(tmp_path, "events.csv", "event,rate,mean\n1,0.1,1000\n2,0.4,200\n")
    years = written(tmp_path, "years.csv", "year,event,loss\n1,1,100\n1,2,300\n3,3,200\n", years=4)
    risks = [{"count": 10, "sum_insured": 400, "frequency": 0.2}]
    profile = {"risks": risks, "severity": discrete([0.5], [1]), "year_table": years}
    claims = CLAIMS | {"attritional": {"mean": 300, "cv": 0.1}, "event_table": events}
    sources = [*sources_of(claims), *sources_of(profile)]
    assert {s.key: (s.unit, pytest.approx((s.count, s.mean, s.sd))) for s in sources} == {
        "frequency": ("claim", (4, 200, 100)),
        "attritional": ("year", (1, 300, 30)),
        "event_table": ("event", (0.5, 180, math.sqrt(0.1 * 1000**2 + 0.4 * 200**2))),
        "risks": ("claim", (2, 400, math.sqrt(2) * 200)),
        "year_table": ("event", (0.75, 150, math.sqrt((400**2 + 200**2) / 4 - 150**2))),
    }


def test_the_means_add_up_where_a_shock_meets_a_policy_limit():
    keys = line(poisson(4), gamma(2, 50), cover={"limit": 100}, attritional={"mean": 50, "cv": 0.1})
    shock = {"severity_shock": {"cv": 0.3}}
    homes = cedant.solve(study_of(keys, dependence=shock)).lines["homes"]
    assert sum(source.mean for source in homes.sources) == pytest.approx(homes.gross.mean, rel=1e-5)
    assert homes.sources[0].mean < 0.99 * 4 * (100 - 200 * math.exp(-2))  # that without the shock


def test_an_infinite_mean_is_shown_as_such():
    (claims,) = sources_of(line(poisson(2), {"family": "pareto", "shape": 0.9, "scale": 100}))
    assert (claims.mean, claims.sd) == (math.inf, math.inf)


def test_claims_that_are_fitted_have_no_key(tmp_path):
    rows = "".join(f"{2020 + number % 4},homes,{100 + 7 * number}\n" for number in range(40))
    claims = written(tmp_path, "claims.csv", "year,line,amount\n" + rows)
    (source,) = sources_of({"severity": {"family": "lognormal"}}, claims=claims)
    assert (source.name, source.key, source.count) == ("claims", None, pytest.approx(10))
