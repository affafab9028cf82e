"""Named quotes, whole towers and required cover; walk-away prices against solving anew."""

import copy

import pytest

import cedant
from tests.studies import discrete, limits, line, poisson, solved, xl

PARETO = {"family": "single_pareto", "shape": 1.6, "minimum": 10}
ON_CAPITAL = {"objective": {"type": "cost_of_capital", "rate": 0.1}}
OFFERS = [
    {"name": "North", "layer": "450 xs 50", "premium": 31},
    {"name": "West", "layer": "400 xs 100", "premium": 19},
    {"layer": "270 xs 30", "premium": 39},
]
TOWERS = [
    {"name": "One", "layer": "450 xs 50", "premium": 33},
    {"name": "Three", "layers": [
        {"layer": "50 xs 50", "premium": 14},
        {"layer": "100 xs 100", "premium": 10, "name": "middle"},
        {"layer": "300 xs 200", "premium": 7},
    ]},
    {"name": "Two", "loading": 0.5, "layers": ["100 xs 50", "350 xs 150"]},
]  # fmt: skip


def large(*treaties):
    premium = {"gross": 220, "expense_ratio": 0.25}
    return line(poisson(5), PARETO, *treaties, cover={"limit": 500}, premium=premium)


def quoted(quotes=OFFERS, **terms):
    return {"type": "excess_of_loss", "quotes": quotes, **terms}


def free(**bounds):
    return xl({"optimize": bounds}, loading=0.4)


def first_treaty(result):
    return result["lines"]["a"]["treaties"][0]


def coin(*quotes, **terms):
    """One year in ten has a loss of 100. The premium is 20."""
    count = {"family": "binomial", "trials": 1, "probability": 0.1}
    treaty = quoted(list(quotes), **terms)
    return {"a": line(count, discrete([100], [1]), treaty, premium={"amount": 20})}


def test_each_figure_of_the_table_by_hand():
    # With all covered for P, the result is 20 - P and the capital P - 20: the objective is
    # 22 - 1.1 P. With half, it is 15 - P - 0.1 (30 + P), and with none 10 - 8 = 2.
    whole, half = {"name": "All", "retention": 0, "premium": 14}, {"retention": 50, "premium": 8}
    treaty = first_treaty(solved(lines=coin(whole, half), **ON_CAPITAL))
    assert (treaty["quote"], treaty["name"]) == ("All", None)
    keys = ("premium", "expected_recovery", "expected_result", "capital", "walk_away")
    rows = {row["name"]: [row[key] for key in keys] for row in treaty["quotes"]}
    assert rows == {
        "All": pytest.approx([14, 10, 6, -6, (22 - 3.2) / 1.1], rel=1e-4),
        "Quote 2": pytest.approx([8, 5, 7, 38, (12 - 6.6) / 1.1], rel=1e-4),
    }
    assert [row["taken"] for row in treaty["quotes"]] == [True, False]


def test_no_price_is_too_high_for_the_only_quote_of_a_required_cover():
    lines = coin({"retention": 0, "premium": 90}, required=True)
    assert first_treaty(solved(lines=lines, **ON_CAPITAL))["quotes"][0]["walk_away"] is None
    within_a_limit = first_treaty(solved(lines=lines, appetite=limits((75, 0.01))))
    assert within_a_limit["quotes"][0]["walk_away"] == pytest.approx(95, rel=1e-4)


def test_no_price_is_low_enough_for_a_quote_that_breaks_a_limit():
    lines = coin({"retention": 0, "premium": 14}, {"retention": 50, "premium": 1})
    _, half = first_treaty(solved(lines=lines, appetite=limits((10, 0.01))))["quotes"]
    assert (half["holds"], half["walk_away"]) == (False, 0)
    assert half["capital"] == pytest.approx(31, rel=1e-4)


def test_where_nothing_holds_it_is_the_price_at_which_a_quote_would():
    result = solved(lines=coin({"retention": 0, "premium": 40}), appetite=limits((10, 0.01)))
    assert result["status"] == "infeasible"
    assert first_treaty(result)["quotes"][0]["walk_away"] == pytest.approx(30, rel=1e-4)


def test_like_quotes_keep_their_own_names_and_panels():
    terms = {"retention": 0, "premium": 14}
    quotes = [{"name": name, "panel": {name: 1}, **terms} for name in "AB"]
    treaty = first_treaty(solved(lines=coin(*quotes), reinsurers={"A": {}, "B": {}}, **ON_CAPITAL))
    assert treaty["panel"] == {treaty["quote"]: 1}
    assert [row["walk_away"] for row in treaty["quotes"]] == pytest.approx([14, 14])


SHARE = {"type": "quota_share", "retained": {"optimize": {"step": 0.1}}, "commission": 0.2}
STUDIES = {
    "a budget": ({"a": large(quoted())}, {"budget": 25, **ON_CAPITAL}),
    "reinstatements": ({"a": large(quoted(OFFERS[:2], reinstatements=[1]))}, 250),
    "multiplied out": (
        {"a": large(quoted(required=True)), **dict.fromkeys("bc", large(free(step=40, max=400)))},
        300,
    ),
    "a continuous term": ({"a": large(quoted()), "b": large(free())}, 280),
    "a later quota share": ({"a": large(quoted(), SHARE)}, 150),
    "a free share placed": ({"a": large(quoted(placed={"optimize": {"step": 0.2}}))}, 300),
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_quote_is_bought_just_below_its_walk_away_price_and_not_just_above(name):
    lines, question = STUDIES[name]
    question = question if isinstance(question, dict) else {"appetite": limits((question, 0.005))}
    for number, row in enumerate(first_treaty(solved(lines=lines, **question))["quotes"][:2]):
        for factor in (0.997, 1.003):
            other = copy.deepcopy(lines)
            first_treaty({"lines": other})["quotes"][number]["premium"] *= (
                factor * row["walk_away"] / row["premium"]
            )
            best = cedant.recommend(cedant.load_study({"lines": other, **question}))
            wins = best["status"] != "infeasible" and first_treaty(best)["quote"] == row["name"]
            assert wins == (factor < 1)


def test_a_commission_and_a_swing_follow_the_price():
    # Half of everything for a premium P, less 30%, leaves an objective of 15 - 0.7 P - 0.1 (30 +
    # 0.7 P). Without cover it is 2.
    lines = coin({"retained": 0.5, "commission": 0.3}, type="quota_share")
    [row] = first_treaty(solved(lines=lines, **ON_CAPITAL))["quotes"]
    assert (row["premium"], row["walk_away"]) == pytest.approx((10, 10 / 0.77), rel=1e-4)
    # A swing of 2 in a good year and 6 in a bad one, times k: 20 - 2.4 k - 0.1 (6 k - 20).
    lines = coin({"retention": 0, "swing": {"load": 1, "min": 0.1, "max": 0.3}})
    [row] = first_treaty(solved(lines=lines, **ON_CAPITAL))["quotes"]
    assert row["walk_away"] == pytest.approx(2 * 20 / 3, rel=1e-3)


def test_a_tower_is_taken_whole_and_is_worth_what_one_like_layer_is():
    result = solved(lines={"a": large(quoted(TOWERS, name="main"))}, **ON_CAPITAL)
    tower, alone = first_treaty(result), xl(50, limit=450, premium=31)
    assert (tower["quote"], tower["name"], tower["premium"]) == ("Three", "main", 31)
    assert [(layer["name"], layer["retention"]) for layer in tower["layers"]] == [
        (None, 50), ("middle", 100), (None, 200),
    ]  # fmt: skip
    total = solved(lines={"a": large(alone)})["total"]
    assert result["total"]["net"]["var"] == pytest.approx(total["net"]["var"], rel=2e-4)
    assert [row["walk_away"] for row in tower["quotes"]] == pytest.approx([31, 33, 31], rel=1e-3)
    assert tower["quotes"][2]["premium"] == pytest.approx(1.5 * tower["expected_recovery"])


def test_a_shorter_tower_shows_only_its_layers_and_a_free_share_holds_for_all():
    towers = [TOWERS[1], TOWERS[2] | {"loading": 0.1}]
    treaty = quoted(towers, placed={"optimize": {"step": 0.25}})
    tower = first_treaty(solved(lines={"a": large(treaty)}, appetite=limits((300, 0.005))))
    assert tower["quote"] == "Two" and len(tower["layers"]) == 2
    assert tower["layers"][0]["placed"] == tower["layers"][1]["placed"] < 1


def test_towers_that_are_not_bought_are_still_compared():
    tower = first_treaty(solved(lines={"a": large(quoted(TOWERS))}, appetite=limits((1e3, 0.005))))
    assert (tower["bought"], tower["quote"], "layers" in tower) == (False, None, False)
    for row in tower["quotes"]:
        assert row["walk_away"] == pytest.approx(row["expected_recovery"], rel=1e-4)


@pytest.mark.parametrize("step", [{}, {"step": 20}])
def test_required_cover_is_bought_although_it_only_costs(step):
    share = {"type": "quota_share", "retained": {"optimize": {}}, "commission": 0, "required": True}
    lines = {
        "a": large(free(max=200, **step) | {"required": True}),
        "b": large(free(**step), share),
    }
    result = solved(lines=lines, appetite=limits((2e3, 0.005)))
    assert first_treaty(result)["retention"] == 200
    assert [treaty["bought"] for treaty in result["lines"]["b"]["treaties"]] == [False, True]
    assert ["`retained` a `max`" in text for text in result["warnings"] if "required" in text] == [
        True
    ]


def test_required_cover_is_multiplied_out():
    lines = {name: large(free(step=10, max=300) | {"required": name == "a"}) for name in "abc"}
    best = cedant.recommend(cedant.load_study({"lines": lines, "appetite": limits((2e3, 0.005))}))
    assert (best["search"], first_treaty(best)["retention"]) == ("exhaustive", 300)


@pytest.mark.parametrize(
    ("quote", "place", "words"),
    [
        ({"layers": ["100 xs 50", "100 xs 100"], "loading": 0.2}, "quotes.0", "overlap"),
        ({"layers": [{"retention": "optimize"}], "loading": 0.2}, "treaties.0", "fixed retention"),
        ({"layers": [{"quotes": OFFERS}]}, "treaties.0", "quoted whole"),
        ({"layers": ["100 xs 50"], "premium": 5}, "quotes.0", "belongs to one layer"),
        (OFFERS[0] | {"required": True}, "treaties.0", "holds for all quotes"),
    ],
)
def test_a_quote_that_makes_no_sense_is_refused(quote, place, words):
    with pytest.raises(cedant.StudyError, match=words) as refusal:
        solved(lines={"a": large(quoted([quote]))}, **ON_CAPITAL)
    assert ".".join(map(str, refusal.value.key)).endswith(place)
