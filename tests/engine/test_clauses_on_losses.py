"""A clause on each loss or each event changes the engine's figures, as worked by hand."""

import numpy as np
import pytest
from scipy import stats

from cedant.cover import Cover
from cedant.treaties.clauses.clause import Clause
from cedant.treaties.terms import Terms
from tests.catastrophes.simulated_tables import written
from tests.studies import discrete, engine_for, limits, line, poisson, xl
from tests.treaties.certain_claims import certain, certain_claims, solve_line

FEW_YEARS = {"years": 4096}
# Two events of three claims of 120: each event costs 360, and the year 720.
EVENTS = certain_claims(2, 120, event={"claims": certain(3)}, premium={"gross": 1000})
RISKS = {
    "risks": [{"count": 2, "sum_insured": size, "probability": 1} for size in (200, 800)],
    "severity": discrete([0.5], [1]),
}
LAYER = xl(50, limit=100, premium=10)
ON_EVENTS = {"type": "catastrophe", "retention": 100, "limit": 300, "premium": 10}
SHARE = {"type": "quota_share", "retained": 0.5}


class Franchise(Clause):
    amount: float

    def on_each_loss(self, ceded):
        return Cover.franchise(self.amount).then(ceded)


class EventLimit(Clause):
    amount: float

    def on_each_event(self, counted):
        return counted.then(Cover.layer(0.0, self.amount))


@pytest.fixture
def add_clause(monkeypatch):
    """Give each treaty of one type a clause that no study can name."""

    def add(treaty_type, clause):
        usual = Terms.clauses
        monkeypatch.setattr(
            Terms, "clauses", lambda terms: (clause,) * (terms.type == treaty_type) + usual(terms)
        )

    return add


@pytest.mark.parametrize(
    ("losses", "treaties", "clause", "recoveries"),
    [
        (EVENTS, [LAYER], Franchise(amount=119), [6 * 70]),
        (EVENTS, [LAYER], Franchise(amount=121), [0]),
        (EVENTS, [LAYER], EventLimit(amount=150), [2 * 150]),
        (EVENTS, [LAYER | {"placed": 0.5}], EventLimit(amount=150), [150]),
        (EVENTS, [LAYER | {"aggregate_deductible": 80}], EventLimit(amount=150), [300 - 80]),
        # Each event leaves 360 - 150 to the catastrophe layer.
        (EVENTS, [LAYER, ON_EVENTS], EventLimit(amount=150), [300, 2 * 110]),
        (EVENTS, [ON_EVENTS], Franchise(amount=350), [2 * 260]),
        (EVENTS, [ON_EVENTS], Franchise(amount=370), [0]),
        (EVENTS, [ON_EVENTS], EventLimit(amount=200), [2 * 200]),
        (EVENTS, [SHARE], Franchise(amount=121), [0]),
        # Each event cedes 90 of its 180, which leaves claims of 90.
        (EVENTS, [SHARE, LAYER], EventLimit(amount=90), [2 * 90, 6 * 40]),
        (certain_claims(3, 120), [LAYER], EventLimit(amount=60), [3 * 60]),
        # The claims of 100 and 400 would cede 50 and 350.
        (RISKS, [{"type": "surplus", "retention": 100}], Franchise(amount=150), [2 * 350]),
        (RISKS, [{"type": "surplus", "retention": 100}], EventLimit(amount=200), [2 * 250]),
    ],
)
def test_a_certain_year(add_clause, losses, treaties, clause, recoveries):
    add_clause(treaties[0]["type"], clause)
    engine = engine_for(lines={"fire": losses | {"treaties": treaties}})
    account, layout = engine.quick, engine.layout
    prices = account.priced(layout, layout.fixed).values()
    assert [priced.expected_recovery for priced in prices] == pytest.approx(recoveries)
    left = account.resolution.cumulant(account.gross().loss, 1) - sum(recoveries)
    year = account.resolution.law(account.net(layout, layout.fixed).loss)
    assert (year.mean, year.var(0.01), year.var(0.99)) == pytest.approx([left] * 3)


def test_a_franchise_on_a_random_count(add_clause):
    """A claim of 70 stays whole, and one of 140 leaves 50."""
    add_clause("excess_of_loss", Franchise(amount=80))
    claims = line(poisson(3), discrete([70, 140], [2 / 3, 1 / 3]))
    fire = solve_line(claims, LAYER, aggregate={"years": 1 << 16}).lines["fire"]
    counts = np.arange(20)
    chances = np.outer(stats.poisson.pmf(counts, 2), stats.poisson.pmf(counts, 1))
    nets = np.add.outer(70 * counts, 50 * counts)
    assert fire.treaties[0].expected_recovery == pytest.approx(90, rel=0.01)
    assert fire.net.mean == pytest.approx(190, rel=0.01)
    for level, var in fire.net.var.items():
        assert (
            chances[nets < var - 1e-6].sum() - 1e-3
            < level
            < chances[nets < var + 1e-6].sum() + 1e-3
        )


def test_a_year_table_is_settled_year_by_year(add_clause, tmp_path):
    add_clause("catastrophe", Franchise(amount=200))
    table = {"year": [1, 1, 2, 4], "event": [1, 2, 3, 4], "loss": [150, 250, 180, 500]}
    years = {"year_table": written(tmp_path, "years.csv", table, years=4)}
    fire = solve_line(years, ON_EVENTS).lines["fire"]
    assert fire.treaties[0].expected_recovery == pytest.approx((150 + 300) / 4)
    assert (fire.net.mean, fire.net.var[0.99]) == pytest.approx(((250 + 180 + 200) / 4, 250))


def test_the_optimiser_counts_the_clause(add_clause):
    """The cheaper layer leaves 400 for a year of 300. The event limit makes that year 420."""
    quotes = [{"retention": 50, "premium": 100}, {"retention": 40, "premium": 120}]
    study = {"appetite": limits((0, 0.01)), "aggregate": FEW_YEARS}
    layer = {"type": "excess_of_loss", "quotes": quotes}
    losses = EVENTS | {"premium": {"amount": 500}}
    assert solve_line(losses, layer, **study).status == "optimal"
    add_clause("excess_of_loss", EventLimit(amount=150))
    assert solve_line(losses, layer, **study).status == "infeasible"
