"""A clause that is written as a share of the subject premium gets the real one, under any price."""

from dataclasses import replace

import pytest

import cedant
from cedant.cover import Cover
from cedant.treaties.clauses.clause import Clause
from cedant.treaties.terms import Terms
from cedant.treaties.types.excess_of_loss import ExcessOfLossTerms
from tests.studies import limits, line, poisson, xl
from tests.treaties.certain_claims import certain_claims, solve_line

# Three claims of 200 put 300 into the layer 100 xs 50.
FIRE = certain_claims(3, 200, premium={"gross": 1000})
WITHOUT_PREMIUM = line(poisson(2), {"family": "pareto", "shape": 0.9, "scale": 100})


def layer(**price):
    return xl(50, limit=100, **price)


class DeductibleOnPremium(Clause):
    """An aggregate deductible of 12% of the subject premium."""

    def apply(self, year):
        return replace(year, recovery=year.recovery.then(Cover.layer(0.12 * year.subject_premium)))


class AdditionalPremium(Clause):
    """So much of the subject premium falls due after any recovery."""

    share: float

    def apply(self, year):
        due = self.share * year.subject_premium * year.recovery.exceeds(0.0)
        return replace(year, premium_adjustment=year.premium_adjustment + due)


class DeductibleOnLargePremium(Clause):
    def apply(self, year):
        deductible = 0.12 * max(year.subject_premium - 500.0, 0.0)
        return replace(year, recovery=year.recovery.then(Cover.layer(deductible)))


class DeductibleOnDearCover(Clause):
    def apply(self, year):
        deductible = 2.0 * max(year.initial_premium - 50.0, 0.0)
        return replace(year, recovery=year.recovery.then(Cover.layer(deductible)))


@pytest.fixture
def on_each_layer(monkeypatch):
    """Give every excess of loss a clause that no study can name."""

    def add(clause):
        monkeypatch.setattr(
            ExcessOfLossTerms, "clauses", lambda terms: (clause, *Terms.clauses(terms))
        )

    return add


@pytest.mark.parametrize(
    ("price", "premium"),
    [
        ({"premium": 60}, 60),
        ({"rate_on_line": 0.7}, 70),
        ({"rate": 0.08}, 80),
        ({"loading": 0.25}, 1.25 * 180),
        # The quoted layer recovers 3 × 50 - 120 = 30 for 45, which is a loading of 50%.
        ({"market": [{"retention": 50, "limit": 50, "premium": 45}]}, 1.5 * 180),
        # The 180 that are recovered reinstate one limit in full, which doubles the premium.
        ({"loading": 0.25, "reinstatements": [1.0]}, 1.25 * 180 / 2),
    ],
)
def test_the_deductible_is_120_under_any_price(on_each_layer, price, premium):
    on_each_layer(DeductibleOnPremium())
    fire = solve_line(FIRE, layer(**price)).lines["fire"]
    (treaty,) = fire.treaties
    assert (treaty.expected_recovery, treaty.premium) == pytest.approx((180, premium), rel=1e-4)
    assert fire.net.mean - treaty.reinstatement_premium == pytest.approx(600 - 180, rel=1e-4)


def test_earlier_treaties_lower_the_subject_premium(on_each_layer):
    """The quota share leaves a premium of 500, and claims of 100 that put 150 into the layer."""
    on_each_layer(DeductibleOnPremium())
    half = {"type": "quota_share", "retained": 0.5, "commission": 0.2}
    fire = solve_line(FIRE, half, layer(loading=0.25)).lines["fire"]
    assert fire.treaties[1].expected_recovery == pytest.approx(150 - 60, rel=1e-4)


def test_the_deductible_holds_in_the_signed_programme(on_each_layer):
    """Claims of 120 recover 210 - 120, for 112.5. At 180, they recover 300 - 120 and leave 360."""
    on_each_layer(DeductibleOnPremium())
    result = solve_line(
        certain_claims(3, 120, premium={"gross": 1000}),
        layer(loading=0.25),
        appetite=limits((1000, 0.01)),
        uncertainty={"resamples": 0, "stresses": [{"severity": 0.5}]},
    )
    (stress,) = result.sensitivity
    assert stress.held.expected_result == pytest.approx(1000 - 112.5 - 360, rel=1e-4)


@pytest.mark.parametrize(
    ("price", "premium"),
    [
        ({"loading": 0.25}, 1.25 * 300 - 30),
        # The quoted layer recovers 150 for 195 + 30, which is a loading of 50%.
        ({"market": [{"retention": 50, "limit": 50, "premium": 195}]}, 1.5 * 300 - 30),
    ],
)
def test_a_later_premium_on_it_comes_off_a_loaded_price(on_each_layer, price, premium):
    on_each_layer(AdditionalPremium(share=0.03))
    (treaty,) = solve_line(FIRE, layer(**price)).lines["fire"].treaties
    assert (treaty.premium, treaty.later_premiums) == pytest.approx((premium, 30), rel=1e-4)


def test_a_later_premium_beyond_the_loaded_price_is_refused(on_each_layer):
    on_each_layer(AdditionalPremium(share=0.5))
    with pytest.raises(cedant.StudyError, match="later premiums of this treaty alone"):
        solve_line(FIRE, layer(loading=0.25))


@pytest.mark.parametrize("price", [{"premium": 60}, {"loading": 0.25}])
def test_a_line_without_a_premium_is_refused_only_if_a_clause_reads_it(on_each_layer, price):
    assert solve_line(WITHOUT_PREMIUM, layer(**price)).lines["fire"].treaties[0].bought
    on_each_layer(DeductibleOnPremium())
    with pytest.raises(cedant.StudyError, match=r"treaties\.0.*share of the premium, and a line"):
        solve_line(WITHOUT_PREMIUM, layer(**price))


@pytest.mark.parametrize(
    ("clause", "premium", "recovery"),
    [
        (DeductibleOnLargePremium(), 60, 300 - 60),
        (DeductibleOnDearCover(), 60, 300 - 20),
        (DeductibleOnDearCover(), 40, 300),
    ],
)
def test_a_clause_that_acts_only_above_some_premium_acts(on_each_layer, clause, premium, recovery):
    on_each_layer(clause)
    fire = solve_line(FIRE, layer(premium=premium)).lines["fire"]
    assert fire.treaties[0].expected_recovery == pytest.approx(recovery, rel=1e-4)
    assert fire.net.mean == pytest.approx(600 - recovery, rel=1e-4)
