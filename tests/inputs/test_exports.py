"""Files as claims systems and national versions of Excel write them."""

import io
from datetime import date

import pandas as pd
import pytest
import xlsxwriter

from cedant.errors import StudyError
from cedant.inputs import ingest
from cedant.study import load_study


def amounts(ledger):
    return {name: history.amount.tolist() for name, history in ledger.lines.items()}


def warned(ledger, text):
    return any(text in warning for warning in ledger.warnings)


def workbook(rows, merged=()):
    """A cell given as a pair has a number format."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"default_date_format": "dd.mm.yyyy"}) as book:
        sheet = book.add_worksheet()
        for cells in merged:
            sheet.merge_range(cells, "")
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                value, form = cell if isinstance(cell, tuple) else (cell, None)
                if value is not None:
                    sheet.write(row, column, value, form and book.add_format({"num_format": form}))
    return out.getvalue()


@pytest.mark.parametrize(
    "header",
    [
        "Schadensdatum;Spartenbezeichnung;Schadenhoehe",
        "Data do sinistro;Linha de negócio;Valor do sinistro",
        "Skadedatum;Försäkringsgren;Skadekostnad",
        "Data szkody;Rodzaj ubezpieczenia;Wartość szkody",
        "Datum vzniku;Pojistné odvětví;Pojistné plnění",
        "Ημερομηνία;Κλάδος;Ποσό",
        "LOSS_DT;LOB_CD;CLAIMSIZE",
        "Date;Sparte / Line;Amount (incl. reserve)",
        "Date;Business class;Incurred (paid + reserves)",
        "Date;Line;Insured loss net of deductible",
        "Loss;Line of;Incurred;Policy\ndate;business;amount",
    ],
)
def test_headers(read, header):
    ledger = read(f"{header};Policy\n15.01.2021;Fire;10,5;4711\n15.01.2022;Motor;20;1288\n")
    assert amounts(ledger) == {"Fire": [10.5], "Motor": [20]}
    assert ledger.lines["Motor"].year.tolist() == [2022]


def test_a_part_of_the_claim_is_not_taken_for_it_in_silence(read, refusal):
    assert "`Paid` and `Total`" in refusal("Paid,Reserve,Total\n10,5,15\n20,7,27\n")
    assert "`Legal costs`" in refusal("Claim,Legal costs\n1000.50,15\n2500.25,27\n")
    assert amounts(read("Paid,Reserve\n10,5\n20,7\n")) == {"all": [15, 27]}
    assert warned(read("Amount,Reserve\n10,5\n20,7\n"), "without `Reserve`")
    assert amounts(read("Claim,Paid\n4711,10\n1288,20\n")) == {"all": [10, 20]}
    assert warned(read("Amount (EUR 000)\n10\n20\n"), "thousands")


@pytest.mark.parametrize(
    "typed",
    [
        "02.03.2021 r.",
        "02.03.2021 г.",
        "2.3.2021 9.05",
        "02.03.2021 14:30 Uhr",
        "02/03/2021 14h30",
        "02-MAR-21 12.00.00.000000 AM",
        "Di, 02.03.2021",
        "martes, 2 de marzo de 2021",
        "2. maaliskuuta 2021",
        "2 марта 2021",
        "2.III.2021",
        "2/3-2021",
        "2032021",
        "202103021430",
        "02.03.-04.03.21",
        "2021-03-02..2021-03-04",
    ],
)
def test_national_dates(read, typed):
    history = read(f"date;amount\n{typed};10\n31/12/2020;20\n").lines["all"]
    assert history.day.astype("datetime64[D]")[0] == date(2021, 3, 2)


@pytest.mark.parametrize("typed", ["2,021", "2.021", "2021,00", "2021.03", "1Q2021"])
def test_years_formatted_as_numbers(read, typed):
    assert read(f"year;amount\n{typed};10\n").lines["all"].year.tolist() == [2021]


def test_amounts_are_not_taken_for_times_or_weekdays(read):
    assert amounts(read("2021-01-15 10.50\n2022-01-15 12.30\n")) == {"all": [10.5, 12.3]}
    assert amounts(read("A1;Fr. 2000\nA2;Fr. 50\n")) == {"all": [2000, 50]}


def test_doubtful_dates_are_pointed_out(read):
    assert warned(read("date;amount\n21.01.15;1\n21.03.02;2\n22.07.21;3\n"), "YY.MM.DD")
    period = {"start": "2021-07", "end": "31/12/2022"}
    assert warned(read("year,amount\n2021,1\n2022,2\n", period=period), "Kept 1 claim")


def test_a_column_of_currencies_under_any_header(read, refusal):
    assert "mix currencies" in refusal("amount,Unit\n10,EUR\n20,USD\n")
    assert amounts(read("amount,Land\n10,FR\n20,RS\n")) == {"all": [10, 20]}


def test_currencies_that_differ_only_by_format(read, refusal):
    euro, dollar = "#,##0.00 [$€-407]", '"$"#,##0.00'
    message = refusal(workbook([["Amount"], [(100, euro)], [(200, dollar)]]))
    assert "mix currencies" in message
    assert "row 3" in message
    ledger = read(workbook([["Amount", "Premium"], [(100, euro), (5, dollar)]]))
    assert amounts(ledger) == {"all": [100]}


def test_a_header_over_two_columns(read, refusal):
    rows = [["Date", "Line", "Amount"], [None, None, "Paid", "Incurred"]]
    book = workbook([*rows, [date(2021, 1, 1), "Fire", 10, 15], [date(2022, 1, 1), "Fire", 20, 27]])
    assert "`Paid` and `Incurred`" in refusal(book)
    assert amounts(read(book, columns={"amount": "Incurred"})) == {"Fire": [15, 27]}


def test_a_title_or_a_slip_is_no_part_of_the_header(read, refusal):
    assert amounts(read("Line:;Motor\nRef;Amount\nA;10\nB;20\n")) == {"all": [10, 20]}
    assert "'abc'" in refusal("ref,amount,\nA,abc,late\nB,20,\nC,30,\n")


def test_merged_cells_repeat_a_line_but_no_amount(read):
    rows = [["Line", "Amount"], ["Fire", 10], [None, 20], ["Motor", 5], ["Motor"]]
    assert amounts(read(workbook(rows, ["A2:A3", "B4:B5"]))) == {"Fire": [10, 20], "Motor": [5]}


def test_notes_and_sums_beside_a_table(read):
    rows = [
        [None, "Date", "Amount"],
        [None, date(2021, 1, 1), 10, None, "Grand total", 30],
        [None, "# checked", 5],
        [None, date(2022, 1, 1), 20],
    ]
    assert amounts(read(workbook(rows))) == {"all": [10, 20]}
    assert amounts(read(workbook([["Amount"], [10], [20], [30, "Total"]]))) == {"all": [10, 20]}


@pytest.mark.parametrize(
    "text",
    [
        '"date,line,amount"\n"2021-01-01,Fire,10.5"\n"2022-01-01,Motor,20"\n',
        workbook([["date;line;amount"], ["1.1.2021;Fire;10,5"], [], ["1.1.2022;Motor;20"]]),
        "date~line~amount\n1.1.2021~Fire~10,5\n1.1.2022~Motor~20,0\n",
        'line,amount\n="Fire",="10.5"\n="Motor",="20"\n',
        "year,line,amount\n2021,Fire,10.5\n2021,Motor,20\n2021,All lines,30.5\n",
        "line,amount\nFire,10.5\nMotor,20\nTotal Fire,10.5\nMotor total,20\n",
    ],
    ids=["quoted rows", "column A", "tilde", "formulas", "all lines", "line totals"],
)
def test_layouts(read, text):
    assert amounts(read(text)) == {"Fire": [10.5], "Motor": [20]}


def test_rows_in_one_column_keep_their_numbers(refusal):
    assert "row 4: '1O'" in refusal(workbook([["line;amount"], ["Fire;10"], [], ["Fire;1O"]]))


def test_totals_by_their_sums(read):
    assert amounts(read("name,amount\nTotal,60\na,10\nb,20\nc,30\n")) == {"all": [10, 20, 30]}
    assert amounts(read("amount\n10.5\n20.25\n31.1\n61.85\n")) == {"all": [10.5, 20.25, 31.1]}
    kinds = read("kind,amount\nPartial,10\nTotal,15\nPartial,20\nTotal,400\n")
    assert amounts(kinds) == {"all": [10, 15, 20, 400]}
    covers = read("line,amount\nCasco,10\nCasco Total,70\n")
    assert amounts(covers) == {"Casco": [10], "Casco Total": [70]}


def test_ids_that_excel_rounded(refusal):
    text = "id,amount\n2.02101E+11,10\n2.02101E+11,15\n"
    assert "lost its last digits" in refusal(text, columns={"id": "id"})


def test_the_study_spells_what_a_code_page_leaves_open(read):
    text = "line;Plača\nToča;10\n".encode("cp1250")
    ledger = read(text, {"lines": {"Toča": {}}}, columns={"amount": "Plača"})
    assert amounts(ledger) == {"Toča": [10]}


def test_terms_take_the_decimal_mark_of_the_amounts(read):
    ledger = read("amount;d\n1.200,50;1.000\n3.300,25;2.500\n", columns={"deductible": "d"})
    assert ledger.lines["all"].deductible.tolist() == [1000, 2500]


@pytest.mark.parametrize("unit", ["Y", "Q", "M", "D"])
def test_pandas_periods(read, unit):
    periods = pd.PeriodIndex(["2021-12-31", "2022-01-01"], freq=unit)
    frame = pd.DataFrame({"date": periods, "amount": [10, 20]})
    for ledger in (ingest(load_study({}, claims=frame)), read(frame.to_parquet())):
        assert ledger.lines["all"].year.tolist() == [2021, 2022]


def test_a_date_index_without_a_name():
    frame = pd.DataFrame({"amount": [10, 20]}, pd.to_datetime(["2021-01-01", "2022-01-01"]))
    assert ingest(load_study({}, claims=frame)).lines["all"].year.tolist() == [2021, 2022]


@pytest.mark.parametrize(
    "data",
    [
        "Anzahl;Versicherungssumme;Prämie;Häufigkeit\n1.200;50.000;840,50;1,2%\n".encode(),
        b"No. of risks,Avg sum insured,Written premium,Frequency (%)\n1200,50000,840.5,1.2\n",
        "count,sum insured,premium,frequency ‰\n1200,50000,840.5,12\n".encode(),
        "count,sum insured,premium,frequency\n1200,50000,840.5,12‰\n".encode(),
        workbook([["count", "SI", "premium", "freq %"], [1200, 50000, 840.5, (0.012, "0.0%")]]),
    ],
    ids=["German", "percent in header", "per mille in header", "per mille", "percent format"],
)
def test_risk_profiles(tmp_path, data):
    (path := tmp_path / "profile").write_bytes(data)
    risks = ingest(load_study({"lines": {"a": {"risks": {"file": path}}}})).lines["a"].risks
    assert [column[0] for column in vars(risks).values()][:4] == [1200, 50000, 840.5, 0.012]


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("development: {amounts: [1,5, 1,2]}", "cuts 1,5 in two"),
        ("threshold: 12.500", "thousands or decimals"),
        (r'sheet: "C:\Users"', "single quotes"),
        ("period: {start: 01/02/2020, end: 2023}", "not a date"),
    ],
)
def test_study_values_that_could_be_misread(tmp_path, typed, message):
    (path := tmp_path / "study.yaml").write_text(f"claims:\n  file: a.csv\n  {typed}\n")
    with pytest.raises(StudyError, match=message):
        load_study(path)


@pytest.mark.parametrize("typed", ["1,5 Mio.", "EUR 1.5m", "1500000 EUR", "1500 Tsd"])
def test_study_numbers_with_units(typed):
    assert load_study({"claims": {"file": "a", "threshold": typed}}).claims.threshold == 1.5e6


def test_files_of_one_name_with_different_amounts(tmp_path):
    for year, header in (("2021", "paid"), ("2022", "incurred")):
        (tmp_path / year).mkdir()
        (tmp_path / year / "a.csv").write_text(f"year,{header}\n{year},10\n")
    ledger = ingest(load_study({"claims": {"file": tmp_path / "*" / "a.csv"}}))
    assert [file.name for file in ledger.summary.files] == ["2021/a.csv", "2022/a.csv"]
    assert warned(ledger, "paid and incurred")
