"""The submission holds the buyer's data and structure, and nothing of its prices or models."""

import numpy as np
import openpyxl
import pytest

from tests.report.support import Report, read_page
from tests.studies import limits, line, lognormal, poisson

GROWTH = {2022: 1.0, 2023: 1.0, 2024: 1.2}


def study(claims, dearer=False):
    """The two studies differ in every price, model and limit of the appetite."""
    factor = 1.5 if dearer else 1.0
    layers = [
        {"layer": "40k xs 20k", "loading": 0.3 * factor, "reinstatements": ["1 free", "2@100%"]},
        {"layer": "unlimited xs 60k", "rate": 0.01 * factor, "commission": 0.1 * factor},
    ]
    tower = {"type": "excess_of_loss", "layers": layers, "brokerage": 0.1 * factor}
    tower["conditions"] = [f"Deposit premium of {factor:.0%}, <b>quarterly</b>."]
    share = {"type": "quota_share", "ceded": "40%", "placed": "75%", "commission": 0.2725 * factor}
    risks = [{"count": 50, "sum_insured": 2e5, "premium": 9e4, "loss_ratio": 0.4 * factor}]
    return {
        "year": 2025,
        "claims": {"file": str(claims), "inflation": "10%"},
        "lines": {
            "=fire": {
                "frequency": "poisson",
                "severity": "gamma" if dearer else "lognormal",
                "development": {"amounts": [1.2]},
                "exposure": {2022: 90, 2023: 95, 2024: 100, 2025: 104},
                "premium_history": {2023: "900k", 2024: "950k"},
                "premium": {"loading": 0.2 * factor},
                "treaties": [tower],
            },
            "homes": {
                "risks": [risks[0] | {"curve": 2 * factor}],
                "premium": {"gross": "90k", "expense_ratio": 0.2 * factor},
                "treaties": [
                    share,
                    {"type": "stop_loss", "layer": "20% xs 85%", "loading": factor},
                ],
            },
            "unreinsured": line(poisson(2), lognormal(8, 1)),
        },
        "appetite": limits((1e6 * factor, 0.01)),
        "uncertainty": {"resamples": 0},
        "aggregate": {"tolerance": 1e-2},
    }


@pytest.fixture(scope="module")
def claims(tmp_path_factory):
    random, path = np.random.default_rng(3), tmp_path_factory.mktemp("claims") / "claims.csv"
    rows = [(int(y), round(random.lognormal(9, 1))) for y in random.integers(2022, 2025, 120)]
    path.write_text("year,line,amount\n" + "".join(f"{y},=fire,{x}\n" for y, x in rows))
    return path, rows


@pytest.fixture(scope="module")
def report(claims, tmp_path_factory):
    return Report(study(claims[0]), tmp_path_factory.mktemp("report"))


def test_no_price_model_or_appetite_changes_a_byte_of_it(report, claims, tmp_path):
    other = Report(study(claims[0], dearer=True), tmp_path)
    assert other.result.total.expected_result != report.result.total.expected_result
    for name in ("slips/submission.html", "slips/submission.xlsx"):
        assert (tmp_path / name).read_bytes() == (report.page.parent / name).read_bytes()


def test_it_holds_the_structure_the_history_and_the_large_claims(report, claims):
    page = read_page(report.page.parent / "slips/submission.html")
    assert [(row["Terms"], row["Order"]) for row in page.tables["Structure asked for"]] == [
        ("40,000 xs 20,000, 3 reinstatements (1 free, then 2 at 100%)", 1),
        ("unlimited xs 60,000", 1),
        ("40% ceded", 0.75),
        ("20% xs 85%", 1),
    ]
    *history, homes = page.tables["Premium, exposure and claims"]
    assert [(row["Premium"], row["Exposure"]) for row in history] == [
        *(("", 90), (9e5, 95), (9.5e5, 100), ("", 104))
    ]
    listed = [sum(amount for y, amount in claims[1] if y == when) for when in GROWTH]
    assert [row["As listed"] for row in history[:3]] == pytest.approx(listed)
    assert homes == {"Year": 2025, "Premium": 90_000}
    restated = [(x * 1.1 ** (2025 - y) * GROWTH[y], x * 1.1 ** (2025 - y), x) for y, x in claims[1]]
    shown = [
        (row["Indexed and developed"], row["Indexed"], row["As listed"])
        for row in page.tables["Large claims"]
    ]
    large = sorted((claim for claim in restated if claim[0] >= 10_000), reverse=True)
    assert np.array(shown) == pytest.approx(np.array(large))
    assert page.tables["Risk profile"] == [
        {"Average sum insured": 2e5, "Risks": 50, "Total sum insured": 1e7, "Premium": 9e4}
    ]
    assert "unreinsured" not in page.text
    sheet = openpyxl.load_workbook(report.page.parent / "slips/submission.xlsx")["Large claims"]
    assert (sheet["A5"].value, sheet["A5"].data_type) == ("=fire", "s")


def test_it_holds_the_triangles_of_a_measured_development(tmp_path):
    rows = [
        f"C{year}{n},{year},{valued}-12-31,{1000 * n * (1 + valued - year)}\n"
        for year in (2022, 2023, 2024)
        for n in range(1, 21)
        for valued in range(year, 2025)
    ]
    (tmp_path / "runs.csv").write_text("claim no,year,as at,amount\n" + "".join(rows))
    keys = {"severity": "gamma", "treaties": [{"type": "quota_share", "ceded": 0.5}]}
    listing = {"file": str(tmp_path / "runs.csv"), "development": "auto"}
    Report({"claims": listing, "defaults": keys, "uncertainty": {"resamples": 0}}, tmp_path)
    oldest = read_page(tmp_path / "slips/submission.html").tables["Triangle of amounts"][0]
    assert [*oldest.values()] == [2022, 210_000, 420_000, 630_000]


def test_the_slips_word_each_treaty_as_it_was_typed(report):
    tower, share, stop = (read_page(path) for path in report.files if path.match("slips/[0-9]*"))
    assert "Deposit premium of 100%, <b>quarterly</b>." in tower.text and "b" not in tower.tags
    assert "commission 10%; brokerage 10%" in tower.text.lower()
    assert len(report.tables["Conditions, not modelled"]) == 2
    assert "Commission 27.25%" in share.text
    assert share.tables["Cover and premium"] == [
        {"Cover": "40% ceded", "Premium": 36_000, "Order": 0.75, "Premium for the order": 27_000}
    ]
    assert "for 20% xs 85% of the subject premium" in stop.text
    assert report.tables["Treaties"][-1]["Terms"] == "20% xs 85%"


def test_each_line_keeps_its_note_and_a_models_table_is_said_to_follow(tmp_path):
    rows = (f"{2022 + n % 3},{name},{n * 1000}\n" for name in "ab" for n in range(1, 31))
    (tmp_path / "claims.csv").write_text("year,line,amount\n" + "".join(rows))
    (tmp_path / "events.csv").write_text("event,rate,mean\n1,0.1,5000\n2,0.05,9000\n")
    lines = {
        name: {"severity": "gamma", "treaties": [{"type": "excess_of_loss", **terms}]}
        for name, retention in (("a", 8000), ("b", 6000))
        for terms in [{"retention": retention, "premium": 9}]
    }
    cover = {"type": "catastrophe", "layer": "4k xs 4k", "premium": 500}
    lines["homes"] = {"event_table": {"file": str(tmp_path / "events.csv")}, "treaties": [cover]}
    keys = {"uncertainty": {"resamples": 0}, "aggregate": {"tolerance": 1e-2}}
    Report({"claims": {"file": str(tmp_path / "claims.csv")}, "lines": lines, **keys}, tmp_path)
    book = openpyxl.load_workbook(tmp_path / "slips/submission.xlsx")
    note = book["Large claims"]["A2"].value
    assert "a: The 27 largest" in note and "b: The 28 largest" in note
    name, text = (cell.value for cell in book["Catastrophe model"][5])
    assert name == "homes" and "to be sent separately" in text
    assert text in read_page(tmp_path / "slips/submission.html").text
