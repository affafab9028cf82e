"""Every row is used, set aside with its reason, or stops the run."""

import io

import numpy as np
import pyarrow.parquet as pq
import pytest

from cedant.inputs import Ledger, ingest
from cedant.study import load_study


def amounts(ledger):
    return [amount for history in ledger.lines.values() for amount in history.amount.tolist()]


MESSY = """Claims 2024
date,line,amount
2024-01-05,fire,100
2024-01-06,fire,

2024-01-07,fire,TBD
2024-01-08,fire,0
2024-01-09,fire,(40)
2024-01-10,hail,70
2023-12-31,fire,80
2024-01-11,fire,9.99
2024-01-12,fire,10
2024-01-12,fire,10
checked by the claims desk
Total,,239.99
"""
MESSY_STUDY = {"lines": {"fire": {"threshold": 10}}}


def test_each_kind_is_set_aside_with_its_row_and_a_counted_warning(read):
    ledger = read(MESSY, MESSY_STUDY, period={"start": 2024, "end": 2024})
    assert amounts(ledger) == [100, 10, 10]
    assert [(row["row"], row["reason"], row["value"]) for row in ledger.set_aside.to_pylist()] == [
        (4, "empty", ""),
        (6, "placeholder", "TBD"),
        (7, "zero", "0"),
        (8, "negative", "(40)"),
        (9, "undeclared_line", "70"),
        (10, "outside_period", "80"),
        (11, "under_threshold", "9.99"),
        (14, "note", ""),
        (15, "total", "239.99"),
    ]
    assert sum(warning.startswith("Set aside 1 row") for warning in ledger.warnings) == 9
    assert any("hail (1)" in warning for warning in ledger.warnings)
    assert any("row 13 repeats claims.csv, row 12" in warning for warning in ledger.warnings)
    assert ledger.to_tables()["claims"]["row"].to_pylist() == [3, 12, 13]


def test_a_ledger_survives_parquet(read, stated):
    text = "date,line,amount,cap,storm\n2020-01-05,a,5,5,x\n2022-01-05,a,7,-99,\n2022-01-06,a,0,,\n"
    risks = {"risks": [{"sum_insured": 5, "probability": 0.1}]}
    study = {"lines": {"b": stated, "a": {}, "c": risks}}
    ledger, tables = read(text, study, columns={"limit": "cap", "event": "storm"}), {}
    for name, table in ledger.to_tables().items():
        pq.write_table(table, file := io.BytesIO())
        tables[name] = pq.read_table(file)
    again = Ledger.from_tables(tables)
    assert repr(again.lines) == repr(ledger.lines)
    assert (again.summary, again.warnings) == (ledger.summary, ledger.warnings)
    for name, table in again.to_tables().items():
        assert repr(table.to_pylist()) == repr(tables[name].to_pylist())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Total\n19489,76918\n702,5\n88,125\n", [19489.76918, 702.5, 88.125]),
        ("Claim amount\n1 200\n3 400\n", [1200, 3400]),
        ("amount\n(1.200,50 €)\n5,5\n", [5.5]),
        ("Amount, EUR\n12,5\n7,25\n", [12.5, 7.25]),
        ("year,amount\n2020,770\n2021,309\n", [770, 309]),
        ("year amount\n72 520\n73 529\n", [520, 529]),
        ("2020;770\n2021;309\n", [770, 309]),
        ("# losses, in millions\n# of 1982\n\n1.335\n0.630\n", [1.335, 0.63]),
        ("# date,amount\n2024-01-05,1\n#2024-01-06,2\n", [1]),
        ("#,date,amount\n#1,2024-01-05,1\n#2,2024-01-06,2\n", [1, 2]),
        ("sep=;\ndate;amount\n2024-01-05;1,5\n", [1.5]),
        ("Year;2024\nUnit;EUR\n\ndate;amount\n;EUR\n2024-01-05;1\n2024-01-06;2\n", [1, 2]),
        ('"year" "size"\n"1" 1990 7898\n"2" 1991 7487\n', [7898, 7487]),
        (
            "loss date   line         paid\n---------   ---   ---\n2024-01-05  motor own     7\n",
            [7],
        ),
        ('date, amount\n2024-01-05, "1,200.50"\n2024-01-06, 3\n', [1200.5, 3]),
        ("date,amount,note\n2024-01-05,1\n2024-01-06,2,x\n2024-01-07,4,,\n", [1, 2, 4]),
        ('note,amount\n"burst pipe,\nsecond floor",1\n12" pipe,2\n', [1, 2]),
        ("line,amount\nfire\0\0,１００\n", [100]),
        ("amount\n100\n250\nTotal 350\n", [100, 250]),
        ("amount\n100\n250\n\nEnd of report\n", [100, 250]),
        ("amount\n11\n25\n32\n47\n58\n173\n", [11, 25, 32, 47, 58]),
        ("amount\n100\n200\n300\n600\n", [100, 200, 300, 600]),
        ("insured,amount\nNovak,100\nKos,250\nTOTAL:,350\n", [100, 250]),
        ("line,amount\na,1\na,2\na Total,3\nb,5\nb Total,5\nGrand Total,8\n", [1, 2, 5]),
        ("date,kind,amount\n2024-01-05,Total,1\n2024-01-06,Total loss,2\n", [1, 2]),
        ("insured,amount\nTotal SA,900\nKos,250\nTotal loss of car,1150\n", [900, 250, 1150]),
        ("date,amount\n2024-01-05,100\n,0\n,n/a\n", [100]),
        ("claim,date,loss type,paid to date\n7,2024-01-05,hail,5\n", [5]),
    ],
)
def test_layouts(read, text, expected):
    assert amounts(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("amount\n100\n12O0\n250\n", ["row 3", "12O0"]),
        ("12O0\n100\n250\n", ["row 1", "12O0"]),
        ("amount\nabout 250\n100\n", ["row 2", "about 250"]),
        ("amount\n100\nsee file\n250\n", ["row 3", "see file"]),
        ("date,amount\n2024-01-05,100\n2024-01-06,####\n", ["row 3", "####"]),
        ("date,amount\n2024-01-05,100\n2024-01-06,1,200.50\n", ["row 3", "more cells"]),
        ("date,amount\n2024-01-05,100,50\n2024-01-06,200,25\n", ["row 2", "more cells"]),
        ("date,amount,note\n2024-01-05,5,\n2024-01-06,1,200.50,\n", ["row 3", "more cells"]),
        ('amount,note\n1,"pipe\n2,roof\n3,"x"\n4,y\n', ["row 2", "quote"]),
        ('note,amount\na,1\n"pipe,2\nroof,3\n', ["row 3", "quote"]),
        ("year ded amount\n2020 5 100\n2021 200\n2022 5 300\n", ["row 3", "2 cells"]),
        ("2020,770\n2021,309\n", ["separator"]),
        ("date,paid,total incurred loss\n2024-01-05,1,2\n", ["paid", "total incurred loss"]),
        ("amount,amount\n1,2\n", ["could each be"]),
        ("policy,premium\nA,100\n", ["no column is recognised as the amount"]),
        ("date,amount\n", ["claims.csv", "no claims"]),
        ("", ["claims.csv", "no claims"]),
        ("amount\n0\n", ["No claim is left", "zero"]),
        ("amount\n€100\n$200\n", ["row 3", "currencies"]),
        ("amount (EUR)\nGBP 100\n", ["row 2", "currencies"]),
        ("amount,ccy\n100,EUR\n200,usd\n", ["row 3", "currencies"]),
        ("date,amount\n2024-01-05,100\n,200\n", ["row 3", "no date"]),
        ("line,amount\na,100\n,200\n", ["row 3", "no line"]),
        ("<html><table>", ["web page"]),
        (b"PK\x03\x04 torn", ["not a readable workbook"]),
        (b"PAR1 torn", ["not a readable Parquet"]),
        (bytes(range(256)) * 9, ["not a table of text"]),
    ],
)
def test_refusals_name_the_cause(refusal, text, words):
    message = refusal(text)
    assert all(word in message for word in words), message


def test_signs_of_one_currency_may_differ(read):
    assert read("amount\n€100\n200 EUR\n300\n").summary.currency == "EUR"
    assert amounts(read("amount EUR,currency\n1,USD\n2,GBP\n")) == [1, 2]
    assert "Nothing is converted" in read("amount\n£1\n", {"currency": "EUR"}).warnings[0]


def test_the_date_of_the_loss_comes_before_other_dates(read):
    text = "report date,accident year,date of birth,amount\n2024-01-05,2023,1970-01-01,1\n"
    assert read(text).lines["all"].year.tolist() == [2023]


def test_a_named_column_that_is_missing_suggests_the_nearest(refusal):
    assert "`Incurred`" in refusal("Incurred,x\n1,2\n", columns={"amount": "Incured"})


def test_payments_are_summed_before_the_claim_is_judged(read):
    text = (
        "id,date,paid\nA,2024-03-01,60\nB,2024-01-01,0.1\nA,2023-12-30,50\nB,2024-01-02,0.2\n"
        "B,2024-01-03,-0.3\nC,2024-01-01,150\nC,2024-02-01,(60)\n,2024-01-01,200\n,2024-01-02,300\n"
    )
    ledger = read(text, columns={"id": "id"}, threshold=100)
    assert amounts(ledger) == [110, 200, 300]
    assert ledger.lines["all"].year.tolist() == [2023, 2024, 2024]
    assert ledger.set_aside["reason"].to_pylist() == ["zero"] * 3 + ["under_threshold"] * 2
    assert any("claims.columns.id" in warning for warning in read(text).warnings)


def test_terms_of_each_claim(read):
    text = (
        "loss,ded,cap,open,storm\n700,500,5000,no,a\n5000,,5000,,a\n90,0,-99,yes,\n80,0,,0,\n"
        "70,0,unlimited,0,b\n400,500,0,0,\n"
    )
    columns = {"deductible": "ded", "limit": "cap", "censored": "open", "event": "storm"}
    ledger = read(text, columns=columns)
    line = ledger.lines["all"]
    assert line.deductible.tolist() == [500, 0, 0, 0, 0]
    assert line.limit.tolist() == [5000, 5000, np.inf, np.inf, np.inf]
    assert line.censored.tolist() == [False, True, True, False, False]
    assert line.event[0] == line.event[1] and len(set(line.event)) == 4
    assert ledger.set_aside["reason"].to_pylist() == ["under_deductible"]


def test_declared_lines(read, refusal, stated):
    text = "line,amount\nmotor,1\n"
    assert list(read(text, {"lines": {"cat": stated, "Motor": {}}}).lines) == ["cat", "Motor"]
    assert "lines.moter" in refusal(text, {"lines": {"moter": {}}})
    assert "no line column" in refusal("amount\n1\n", {"lines": {"a": {}, "b": {}}})
    assert "only in case" in refusal(text, {"lines": {"motor": {}, "Motor": {}}})
    assert "punctuation" in read(text + "motor.,2\n").warnings[0]


YEARS = "year,amount\n2020,1\n2022,2\n2022,3\n2022,4\n"


@pytest.mark.parametrize(
    ("keys", "observed"),
    [
        ({}, {2020: 1, 2021: 1, 2022: 1}),
        ({"threshold": 2}, {2020: 1, 2021: 1, 2022: 1}),
        ({"years": 3}, {2020: 1, 2021: 1, 2022: 1}),
        ({"years": 4.5}, {2018: 0.5, 2019: 1, 2020: 1, 2021: 1, 2022: 1}),
        ({"years": 2}, {2020: 0.25, 2021: 1, 2022: 0.75}),
        ({"period": {"start": "2020-07-02", "end": 2023}}, {2020: 0.5, 2021: 1, 2022: 1, 2023: 1}),
    ],
)
def test_observed_years(read, keys, observed):
    line = read(YEARS, **keys).lines["all"]
    assert line.observed == observed and line.years == sum(observed.values())


def test_doubts_about_the_years_are_voiced(read):
    assert "Both cannot be right" in read(YEARS, years=1).warnings[0]
    assert "after the treaty year" in read(YEARS, {"year": 2021}).warnings[0]
    slip = "year,amount\n2004,1\n" + "".join(f"2024,{n + 2}\n" for n in range(40))
    assert "mistyped date" in read(slip).warnings[0]


def test_day_or_month_first_matters_only_where_it_changes_the_result(read, refusal):
    text = "date,amount\n01/02/2024,1\n03/09/2024,2\n"
    assert amounts(read(text, period={"start": 2024, "end": "2024-09-30"})) == [1, 2]
    half = {"start": 2024, "end": "2024-06-30"}
    assert "row 3" in refusal(text, period=half)
    assert amounts(read(text, period=half, date_format="DD/MM/YYYY")) == [1]
    assert amounts(read(text, period=half, date_format="%m/%d/%Y")) == [1, 2]


@pytest.mark.parametrize(
    "text", ["date,amount\n2024-01-05,\n2024-01-06,5\n", "id,amount\nA,\nB,5\n"]
)
def test_a_lone_date_or_id_is_a_claim_with_an_empty_amount(read, text):
    assert read(text).set_aside["reason"].to_pylist() == ["empty"]


def test_a_missing_value_in_a_frame_is_counted():
    ledger = ingest(load_study({}, claims={"amount": [1.5, None, float("nan")]}))
    assert ledger.summary.rows.to_dict() == {"read": 3, "used": 1, "set_aside": 2}


def test_a_long_file_keeps_its_row_numbers(read, refusal):
    text = "claim,date,amount\n" + "".join(f"C{n},2024-01-05,{n}.5\n" for n in range(120_000))
    ledger = read(text + "C7,2024-01-05,7.5\n")
    assert amounts(ledger) == [*(np.arange(120_000) + 0.5), 7.5]
    assert any("row 120002 repeats claims.csv, row 9." in warning for warning in ledger.warnings)
    assert "row 120004" in refusal(text + "a remark\n\nC8,2024-01-05,8O\n")


@pytest.mark.parametrize(("second", "events"), [("2020-01-03", 3), ("2020-09-03", 4)])
def test_event_zero_is_an_event_unless_its_claims_lie_months_apart(read, second, events):
    rows = ["2020-01-02,5,0", f"{second},6,0", "2020-10-01,7,1", "2020-10-01,8,1", "2020-12-01,9,2"]
    ledger = read("\n".join(["date,amount,storm", *rows]), columns={"event": "storm"})
    assert len(set(ledger.lines["all"].event)) == events
    assert any("as no event" in warning for warning in ledger.warnings) == (events == 4)
