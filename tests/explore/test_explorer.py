"""The page's figures against `solve` on the same terms, and its answers to bad values."""

import tarfile
from pathlib import Path
from urllib.parse import parse_qsl

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cedant
from cedant.explore.controls import limit_controls, shown, slot_controls
from cedant.explore.explorer import Explorer
from cedant.notation.typed_numbers import read_number
from cedant.runs.folders.folder import Home
from cedant.runs.what_ifs import stated_study, what_if_study
from cedant.study import parse_value


@pytest.fixture(scope="module")
def _explorer(_explorable):
    return Explorer(_explorable.run, _explorable.home.path)


@pytest.fixture
def explorer(explorable, _explorer):
    return _explorer


def query(text):
    return parse_qsl(text.replace("%", "%25"), keep_blank_values=True)


def measured(explorer, entries):
    while (table := explorer.view(entries).table).unmeasured:
        explorer.measure_one(entries)
    return table


def test_it_opens_on_the_runs_own_figures(explorer, explorable):
    result, table = explorable.run.result(), measured(explorer, [])
    assert [name for name, _ in table.columns] == ["This programme", "Recommended", "Expiring"]
    own, [limit] = table.current.outcome, result.appetite
    assert own.expected_result == pytest.approx(result.total.expected_result, rel=1e-9)
    assert own.capital == pytest.approx(limit.capital_needed, rel=1e-9)
    assert own.limits[0].predictive == pytest.approx(limit.predictive, rel=1e-3)
    expiring = table.others[1][1].outcome
    assert expiring.capital == pytest.approx(result.comparison[-1].capital_needed, rel=1e-3)


def test_typed_terms_give_the_figures_of_a_study_with_those_terms(explorer, explorable, tools):
    typed = (
        "0.buy=1&0.retention=1.5k&1.buy=0&2.buy=1&2.quote=1&2.premium=900&3.buy=1&3.retained=80%"
    )
    entries = query(f"{typed}&4.retention=120%&appetite.0.capital=7k")
    stated = {
        f"lines.{tools.fire}.treaties": [
            {"type": "excess_of_loss", "retention": 1500, "limit": 2500, "loading": 0.4}
        ],
        "lines.motor.treaties": [
            {"type": "excess_of_loss", "retention": 2500, "premium": 900},
            {"type": "quota_share", "retained": 0.8},
        ],
        "treaties.0.retention": "120%",
        "appetite.0.capital": 7000,
    }
    truth = cedant.solve(cedant.load_study(explorable.study, overrides=stated))
    current, [limit] = measured(explorer, entries).current, truth.appetite
    for own, error in ((current.measured, 1e-3), (current.estimated, 0.01)):
        assert own.expected_result == pytest.approx(truth.total.expected_result, rel=error)
        assert own.capital == pytest.approx(limit.capital_needed, rel=error)
        assert own.limits[0].fitted == pytest.approx(limit.achieved, rel=error)
    assert current.measured.limits[0].predictive == pytest.approx(limit.predictive, rel=1e-3)


def test_the_rest_is_the_best_of_all_that_keep_what_was_touched(explorer):
    held = "0.buy=1&0.retention=2k&2.buy=1&appetite.0.capital=6k"
    found = parse_qsl(explorer.optimise(query(held))[0], keep_blank_values=True)
    assert found[:4] == query(held)
    every = [
        measured(explorer, query(f"{held}&2.quote={quote}&3.{share}")).current.outcome
        for quote in (0, 1)
        for share in ("buy=0", "buy=1&3.retained=50%", "buy=1&3.retained=75%")
    ]
    best = max(own.expected_result for own in every if own.holds)
    assert measured(explorer, found).current.outcome.expected_result == pytest.approx(best)


def test_with_every_term_held_nothing_is_left_to_search(explorer):
    with pytest.raises(cedant.StudyError, match="Nothing is left"):
        explorer.optimise(query("0.buy=1&0.retention=2k&2.buy=0&3.buy=0"))


@pytest.mark.parametrize(
    ("typed", "field", "words"),
    [
        ("0.retention=abc", "0.retention", "not a number"),
        ("0.retention=", "0.retention", "missing"),
        ("0.retention=5k", "0.retention", "top must lie above"),
        ("0.retention=optimize", "0.retention", "Give a number"),
        ("0.buy=1&0.top=6k&3.retained=50%", "0.top", "overlap"),
        ("3.retained=80", "3.retained", "percentage needs its sign"),
        ("1.loading=[", "1.loading", ""),
        ("1.more=comission: 3%", "1.more", "not known"),
        ("1.more=type: surplus", "1.more", "no term"),
        ("2.more=loading: 3%", "2.more", "two prices"),
        ("appetite.0.probability=2", "appetite.0.probability", "out of range"),
        ("appetite.0.capital=", "appetite.0.capital", ""),
        ("pin=1.loading=x", "", "Pin 1"),
    ],
)
def test_a_bad_value_is_answered_at_its_field(explorer, typed, field, words):
    faults = explorer.view(query(typed)).faults
    assert [*faults] == [field] and words in faults[field]
    assert "No figures" in explorer.page(query(typed))


def test_a_quoted_premium_that_no_longer_fits_its_terms_is_pointed_out(explorer):
    assert "still the one quoted" in explorer.page(query("2.buy=1&2.retention=500"))
    assert "still the one quoted" not in explorer.page(query("2.retention=500&2.premium=4k"))


def test_what_each_field_shows_may_be_typed_back(explorer):
    proposal = explorer.view([]).proposal
    controls = [own for slot in proposal.slots for own in slot_controls(proposal, slot).controls]
    entries = [(own.name, own.text) for own in (*controls, *limit_controls(proposal))]
    again = explorer.view(entries).proposal.engine
    assert again.layout.fixed == proposal.engine.layout.fixed
    assert all(own.stops[own.position] == own.text for own in controls if own.stops)


@given(st.floats(1e-4, 1e13), st.booleans())
@settings(derandomize=True, max_examples=300)
def test_a_shown_number_is_read_as_itself(value, as_share):
    assert read_number(parse_value(shown(value, as_share))) == pytest.approx(value, rel=1e-6)


def test_a_what_if_on_a_run_cannot_change_what_was_fitted(explorable):
    with pytest.raises(cedant.StudyError, match="Name the study file"):
        what_if_study(stated_study(explorable.run), {"lines.motor.severity": "gamma"})


def test_a_what_if_on_a_run_of_the_first_format_keeps_its_fits(servers, tools, tmp_path):
    from cedant.flows import what_if

    with tarfile.open(Path(__file__).parents[1] / "runs/stored/format_1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    old, home = Home(tmp_path / "runs").find("latest"), tmp_path / "new"
    explorer, entries = Explorer(old, home), query("0.buy=1&0.retention=3k")
    table = measured(explorer, entries)
    run = cedant.load_run(
        what_if(str(old.path), str(home), explorer.view(entries).proposal.overrides)
    )
    assert run.lines["all"].severity == old.result().lines["all"].severity
    assert run.total.expected_result == pytest.approx(table.current.outcome.expected_result)
    assert run.appetite[0].achieved == pytest.approx(table.current.outcome.limits[0].fitted)
    assert tools.command("audit", "--out", home).status == 0
