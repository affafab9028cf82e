"""Files, sheets, limits and risk profiles."""

import zipfile

import numpy as np
import pytest
import xlsxwriter

from cedant.errors import StudyError
from cedant.inputs import ingest
from cedant.inputs.cells import table
from cedant.inputs.claims import line_names
from cedant.inputs.sources import table_files, xlsx_xml
from cedant.study import load_study


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def claims_of(path, **keys):
    return ingest(load_study({"claims": {"file": path} | keys})).lines["all"].amount.tolist()


def test_several_sheets_need_naming(tmp_path):
    path = workbook(tmp_path / "a.xlsx", old=[["amount"], [1.125]], new=[["amount"], [2.25]])
    with pytest.raises(StudyError, match="'old' and 'new'"):
        claims_of(path)
    assert claims_of(path, sheet="NEW") == claims_of(path, sheet=2) == [2.25]
    assert claims_of(path, sheet=["old", "new"]) == [1.125, 2.25]


def test_an_error_in_a_cell_is_not_an_empty_amount(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet("Notes")
        sheet = book.add_worksheet("Q & A")
        sheet.write_column(0, 1, ["amount", 5])
        sheet.write_formula(2, 1, "=1/0", value="#DIV/0!")
    with pytest.raises(StudyError, match="row 3: '#DIV/0!'"):
        claims_of(tmp_path / "a.xlsx")


def test_a_run_reads_its_own_copies(tmp_path):
    (tmp_path / "copy.csv").write_text("amount\n5\n")
    study = load_study({"claims": {"file": "gone/*.csv"}})
    assert ingest(study, {"gone/*.csv": [tmp_path / "copy.csv"]}).summary.claims == 1


def test_a_missing_file_suggests_the_nearest(tmp_path):
    (tmp_path / "claims.csv").touch()
    with pytest.raises(StudyError, match=r"clams\.csv.*Did you mean `claims\.csv`"):
        ingest(load_study({"claims": {"file": tmp_path / "clams.csv"}}))


def test_files_must_agree_on_their_columns(tmp_path):
    (tmp_path / "a.csv").write_text("line,amount\nx,5\n")
    (tmp_path / "b.csv").write_text("amount\n5\n")
    with pytest.raises(StudyError, match=r"b\.csv has none"):
        claims_of(tmp_path / "*.csv")


@pytest.mark.parametrize(
    ("module", "limit"),
    [
        (table_files, "MAX_BYTES"),
        (table, "MAX_ROWS"),
        (table, "MAX_COLUMNS"),
        (line_names, "MAX_LINES"),
    ],
)
def test_limits(refusal, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    assert "limit" in refusal("line,amount\na,1\nb,2\n")


def test_a_workbook_that_would_fill_the_memory(tmp_path, monkeypatch):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "amount")
        sheet.write("XFD1048576", 1)
    with pytest.raises(StudyError, match="limit"):
        claims_of(tmp_path / "far.xlsx")
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("xl/sharedStrings.xml", " " * 2000)
    monkeypatch.setattr(xlsx_xml, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(StudyError, match="unpacks to 2,000"):
        claims_of(tmp_path / "big.xlsx")


def profile(risks):
    ledger = ingest(load_study({"lines": {"a": {"risks": risks}}}))
    return ledger.lines["a"].risks, ledger.warnings


def test_a_risk_profile_reads_the_same_from_a_file(tmp_path):
    (tmp_path / "risks.csv").write_text(
        "Bestand 2025\n\nBand;Anzahl;Versicherungssumme;Prämie;Frequency;Probability\n"
        "klein;8.000;100.000,00 €;480.000,50;1,1%;\ngroß;25;2.500.000,00 €;;;0,02\n"
        "Summe;8.025;;480.000,50;;\n",
        encoding="cp1252",
    )
    from_file, warnings = profile({"file": tmp_path / "risks.csv"})
    inline, _ = profile(
        [
            {"count": 8000, "sum_insured": "100k", "premium": 480000.5, "frequency": 0.011},
            {"count": 25, "sum_insured": "2.5m", "probability": "2%"},
        ]
    )
    for name, values in vars(inline).items():
        np.testing.assert_array_equal(getattr(from_file, name), values, strict=True)
    assert inline.at_most_one.tolist() == [False, True]
    assert any("totals" in warning for warning in warnings)


@pytest.mark.parametrize("row", ["1.5,10,0.1", "1,0,0.1", "1,10,1.5", "1,10,", ",10,0.1"])
def test_a_bad_row_of_a_profile_is_named(tmp_path, row):
    (tmp_path / "risks.csv").write_text(f"count,sum insured,probability\n1,20,0.1\n{row}\n")
    with pytest.raises(StudyError, match=r"risks\.csv, row 3"):
        profile({"file": tmp_path / "risks.csv"})


@pytest.mark.parametrize("study", [{}, {"lines": {"a": {"severity": {"family": "pareto"}}}}])
def test_a_study_needs_claims_or_a_model(study):
    with pytest.raises(StudyError, match="claims"):
        ingest(load_study(study))
