"""What only a table's figures give away: a total among the bands, and a ratio for an amount."""

import pytest

from cedant.errors import StudyError
from cedant.inputs import ingest
from cedant.study import load_study

BANDS = "Small,2000,500000,1500000\nMedium,500,1800000,1100000\nLarge,100,5000000,500000\n"


def profile(folder, rows):
    lines = ["Band,Count,Sum insured,Premium,Loss ratio", *(f"{r},50%" for r in rows.splitlines())]
    (folder / "risks.csv").write_text("\n".join(lines))
    line = {"severity": {"family": "swiss_re", "c": 3}, "risks": {"file": folder / "risks.csv"}}
    ledger = ingest(load_study({"lines": {"a": line}}))
    return ledger.lines["a"].risks.premium.sum(), " ".join(ledger.warnings)


@pytest.mark.parametrize("label", ["Portfolio", "", "D"])
@pytest.mark.parametrize("sum_insured", [923_077, 7_300_000])
def test_a_last_row_that_adds_up_counts_and_premiums_is_a_total(tmp_path, label, sum_insured):
    premium, warnings = profile(tmp_path, f"{BANDS}{label},2600,{sum_insured},3100000")
    assert premium == 3_100_000 and "as totals" in warnings


def test_one_column_that_adds_up_may_be_chance(tmp_path):
    assert profile(tmp_path, f"{BANDS}Huge,2600,9000000,7000000") == (10_100_000, "")


def test_a_total_of_two_bands_is_pointed_out(tmp_path):
    rows = "Small,2000,500000,1500000\nMedium,500,1800000,1100000\nBook,2500,760000,2600000"
    assert "total" in profile(tmp_path, rows)[1]


@pytest.mark.parametrize("ratio", [0.5, 50])
def test_a_ratio_is_no_standard_deviation(tmp_path, ratio):
    rows = [f"{k},0.01,{k * 1_013_000},{ratio},{k * 9_000_000}" for k in (1, 2, 5)]
    (tmp_path / "events.csv").write_text("\n".join(["EventId,Rate,MeanLoss,CoV,Exposure", *rows]))
    table = {"file": tmp_path / "events.csv", "columns": {"sd": "CoV"}}
    with pytest.raises(StudyError, match="ratio to the mean"):
        ingest(load_study({"lines": {"a": {"event_table": table}}}))
