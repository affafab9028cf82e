"""What clauses make of each loss and of each event, on the treaty's side."""

import numpy as np
import pytest

from cedant.cover import WHOLE, Cover
from cedant.treaties.clauses.aggregate_deductible import AggregateDeductible
from cedant.treaties.clauses.clause import Clause
from cedant.treaties.treaty import left_by
from cedant.treaties.types.excess_of_loss import Catastrophe, ExcessOfLoss
from cedant.treaties.types.surplus import Surplus

LOSSES = np.array([40.0, 80.0, 90.0, 400.0])


class Franchise(Clause):
    def on_each_loss(self, ceded):
        return Cover.franchise(80.0).then(ceded)


class EventLimit(Clause):
    def on_each_event(self, counted):
        return counted.then(Cover.layer(0.0, 150.0))


class Halving(Clause):
    def on_each_loss(self, ceded):
        return 0.5 * ceded

    def on_each_event(self, counted):
        return 0.5 * counted


def test_other_clauses_leave_each_loss_and_each_event_alone():
    layer = ExcessOfLoss(50.0, 100.0, clauses=(AggregateDeductible(aggregate_deductible=70),))
    assert layer.band(LOSSES).tolist() == [0, 30, 40, 100]
    assert layer.event_cover == WHOLE


@pytest.mark.parametrize(
    ("treaty", "ceded"),
    [
        (ExcessOfLoss(50.0, 100.0, clauses=(Franchise(),)), [0, 0, 40, 100]),
        (Catastrophe(50.0, 100.0, clauses=(Franchise(), Halving())), [0, 0, 20, 50]),
    ],
)
def test_the_band_is_what_the_clauses_make_of_each_loss(treaty, ceded):
    assert treaty.band(LOSSES).tolist() == ceded


def test_the_share_placed_comes_after_the_clauses():
    layer = ExcessOfLoss(50.0, 100.0, placed=0.5, clauses=(Franchise(),))
    assert left_by((layer,))(LOSSES).tolist() == [40, 80, 70, 350]


def test_a_moved_layer_keeps_its_clauses():
    layer = ExcessOfLoss(50.0, 100.0, clauses=(Franchise(),))
    assert layer.band.at(90.0) == 40
    assert layer.with_terms({"retention": 20.0}).band(LOSSES).tolist() == [0, 0, 70, 100]


def test_a_clause_on_losses_does_not_act_on_sums_insured():
    surplus = Surplus(40.0, clauses=(Franchise(),))
    assert surplus.kept_shares(np.array([80.0, 400.0])) == pytest.approx([0.5, 0.1])


@pytest.mark.parametrize(
    ("clauses", "counted"),
    [
        ((EventLimit(),), [40, 80, 90, 150]),
        ((EventLimit(), Halving()), [20, 40, 45, 75]),
        ((Halving(), EventLimit()), [20, 40, 45, 150]),
    ],
)
def test_the_clauses_map_an_event_in_their_order(clauses, counted):
    assert ExcessOfLoss(50.0, 100.0, clauses=clauses).event_cover(LOSSES).tolist() == counted


def test_neither_is_a_yearly_term():
    assert not ExcessOfLoss(50.0, 100.0, clauses=(Franchise(), EventLimit())).has_yearly_terms
