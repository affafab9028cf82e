"""Loss tables and risk profiles, each spoilt in one ordinary way: none is misread in silence."""

import re

import pytest
import yaml

from cedant.errors import StudyError
from cedant.inputs import ingest
from cedant.study import load_study

EVENTS = [(11, 0.1, 2_013_000), (12, 0.04, 3_527_000), (13, 0.01, 9_142_000), (14, 0.02, 781_000)]
YEARS = [(2, 11, 2_013_000), (2, 12, 3_527_000), (7, 13, 9_142_000), (10, 14, 781_000)]
# From, to, risks, their total sum insured and their premium.
BANDS = [(0, 1e6, 900, 361e6, 713e3), (1e6, 5e6, 100, 252e6, 408e3), (5e6, 2e7, 12, 117e6, 171e3)]
TRUTH = {
    "event_table": sum(rate * loss for _, rate, loss in EVENTS),
    "year_table": sum(loss for *_, loss in YEARS) / 10,
    "risks": sum(total for *_, total, _ in BANDS),
}
E, Y = "EventID,Rate,Loss", "Year,EventID,Loss"
P = "From,To,Risks,Total sum insured,Premium,Loss ratio"


def table(header, rows, *changes):
    """Each change turns a row into the cells of one line. Several changes stack the table."""
    lines = [change(*row) for change in changes or [lambda *row: row] for row in rows]
    cells = ([f"{c:.10g}" if isinstance(c, float) else str(c) for c in line] for line in lines)
    return "\n".join([header, *map(",".join, cells)]) + "\n"


def events(header, *changes):
    return "event_table", table(header, EVENTS, *changes)


def years(header, *changes):
    return "year_table", table(header, YEARS, *changes)


def bands(header, *changes):
    with_ratio = [lambda *row, c=c: (*c(*row), "60%") for c in changes or [lambda *row: row]]
    return "risks", table(header, BANDS, *with_ratio)


def same(*row):
    return row


def figure(folder, kind, text, **keys):
    """The expected loss of a table, or the sums insured of a profile; and the warnings."""
    (folder / "t.csv").write_text(text, encoding="utf-8")
    section = {"file": folder / "t.csv"} | ({"years": 10} if kind == "year_table" else {}) | keys
    ledger = ingest(load_study({"currency": "EUR", "lines": {"a": {kind: section}}}))
    (account,) = ledger.profiles or ledger.summary.tables
    assert account.rows.read == account.rows.used + account.rows.set_aside
    assert all(column.role != "unused" or column.note for column in account.files[0].roles)
    risks = ledger.lines["a"].risks
    found = risks.count @ risks.sum_insured if risks else account.expected_loss
    return found, " ".join(ledger.warnings)


CLEAN = {
    "events": events(E),
    "events with a gross and a ground-up loss": events(
        "EventID,Rate,GrossLoss,GroundUpLoss,Exposure", lambda e, r, x: (e, r, x, 2 * x + e, 9 * x)
    ),
    "events with their perils and yearly losses": events(
        E + ",Peril,AAL", lambda e, r, x: (e, r, x, "WS" if e % 2 else "FL", r * x)
    ),
    "events with a yearly rate": events("EventID,Rate (per year),Loss (EUR)"),
    "years": years(Y),
    "years with dates": years(Y + ",Month,Day", lambda y, e, x: (y, e, x, e - 5, e)),
    "bands": bands(P),
    "bands with their averages": bands(
        "From,To,Risks,Total sum insured,Premium,Premium rate,Loss ratio",
        lambda a, b, n, s, p: (a, b, n, s, p, p / s),
    ),
}
# The table, and a word of its warning.
READ_AS_MEANT = {
    "rates in per cent": (
        events("EventID,Annual rate (%),Loss", lambda e, r, x: (e, 100 * r, x)),
        "%",
    ),
    "rates per mille": (
        events("EventID,Rate [per mille],Loss", lambda e, r, x: (e, 1e3 * r, x)),
        "‰",
    ),
    "a row of units": (events(E + "\n,%,EUR", lambda e, r, x: (e, 100 * r, x)), "%"),
    "a last row of sums": (("event_table", events(E)[1] + "All,0.17,15463000\n"), "total"),
    "a band in one column": (
        bands(
            "Band,Risks,Sum insured,Premium,Loss ratio",
            lambda a, b, *r: (f'"{a:,.0f} - {b:,.0f}"', *r),
        ),
        "total of each row",
    ),
    "bands in millions": (
        bands(
            "Size,Risks,Sum insured,Premium,Loss ratio",
            lambda a, b, *r: (f"{a / 1e6:g}-{b / 1e6:g}m", *r),
        ),
        "total of each row",
    ),
    "a first row for all bands": (
        (
            "risks",
            "Band,Risks,Total sum insured,Frequency\nBook,1012,730000000,1%\n"
            + "".join(f"{a:.0f}-{b:.0f},{n},{s:.0f},1%\n" for a, b, n, s, _ in BANDS),
        ),
        "total",
    ),
    "an unlabelled last band of sums": (
        ("risks", bands(P)[1] + ",,1012,730000000,1292000,\n"),
        "total",
    ),
}
# The table, a word of its warning or refusal, and the keys that then give the truth, if any do.
TOLD = {
    "losses in thousands": (
        events("EventID,Rate,Loss (EUR '000)", lambda e, r, x: (e, r, x / 1e3)),
        "thousands",
        {"unit": 1000},
    ),
    "millions in the title": (
        years("Amounts in millions\n" + Y, lambda y, e, x: (y, e, x / 1e6)),
        "millions",
        {"unit": "1m"},
    ),
    "a column of multipliers": (
        events(E + ",Factor", lambda e, r, x: (e, r, x / 1e3, 1000)),
        "`Factor`",
        {"unit": 1000},
    ),
    "dollars in the title": (
        events("Losses in USD\n" + E, lambda e, r, x: (e, r, x * 2)),
        "USD",
        {"exchange_rates": {"USD": 0.5}},
    ),
    "two currencies": (
        years(
            Y + ",Ccy", lambda y, e, x: (y, e, x / 2, "EUR"), lambda y, e, x: (y, e, x * 80, "JPY")
        ),
        "JPY",
        {"exchange_rates": {"JPY": 1 / 160}},
    ),
    "a profile in francs": (
        bands(
            P.replace("insured", "insured (CHF)"),
            lambda a, b, n, s, p: (a / 2, b / 2, n, s / 2, p / 2),
        ),
        "CHF",
        {"exchange_rates": {"CHF": 2}},
    ),
    "a profile in thousands": (
        bands("in TEUR\n" + P, lambda a, b, n, s, p: (a / 1e3, b / 1e3, n, s / 1e3, p / 1e3)),
        "thousands",
        {"unit": 1000},
    ),
    "rates per thousand years": (
        events("EventID,Rate (per 1000 years),Loss", lambda e, r, x: (e, r * 10, x)),
        "per 1000 years",
        None,
    ),
    "per cent without a sign": (events(E, lambda e, r, x: (e, 100 * r, x)), "events a year", None),
    "a net loss in brackets": (events("EventID,Rate,Loss (net of RI)"), "net of RI", None),
    "a unit after the header": (
        events("EventID,Rate,loss_k", lambda e, r, x: (e, r, x / 1e3)),
        "thousands",
        {"unit": 1000},
    ),
    "per cent in the title": (events("Rates in per cent\n" + E), "Rates in per cent", None),
    "counts in thousands": (bands(P.replace("Risks", "Risks (000s)")), "`count`", None),
    "a copy under new ids": (
        events(E, lambda e, r, x: (e, r, x + 5), lambda e, r, x: (e + 9, r, x + 5)),
        "twice",
        None,
    ),
    "two models": (
        events("Model," + E, lambda *r: ("A", *r), lambda *r: ("B", *r)),
        "models",
        {"only": {"Model": "A"}},
    ),
    "all perils beside each": (
        years(
            "Peril," + Y, lambda y, e, x: ("Wind", y, e + 9, x / 3), lambda *r: ("All perils", *r)
        ),
        "Peril: All perils",
        {"only": {"Peril": "All perils"}},
    ),
    "one sample of ten": (
        years(Y + ",SampleId", lambda *r: (*r, 10)),
        "only 1",
        {"only": {"SampleId": 10}},
    ),
    "events pasted twice": (events(E, same, same), "4 repeated rows", None),
    "years pasted twice": (years(Y, same, same), "4 repeated rows", None),
    "bands pasted twice": (bands(P, same, same), "3 repeated rows", None),
    "a new version below the old": (
        events(E, same, lambda e, r, x: (e, r, x * 1.1)),
        "No column tells them apart",
        None,
    ),
    "ground-up and gross rows": (
        events(E + ",Basis", lambda e, r, x: (e, r, 2 * x, "Ground-up"), lambda *r: (*r, "Gross")),
        "`Basis`",
        {"only": {"Basis": "Gross"}},
    ),
    "two vendors' views": (
        events(E + ",Src", lambda *r: (*r, "A"), lambda e, r, x: (e, r, x * 1.2, "B")),
        "`Src`",
        {"except": {"Src": "B"}},
    ),
    "two realisations": (
        years(Y + ",rlz", lambda *r: (*r, 0), lambda y, e, x: (y, e + 50, x + 7, 1)),
        "`rlz`",
        {"only": {"rlz": 0}},
    ),
    "samples under another name": (
        years(Y + ",Draw", *(lambda y, e, x, k=k: (y, e, x + 9 * k - 18, k) for k in (1, 2, 3))),
        "`Draw`",
        {"columns": {"sample": "Draw"}},
    ),
    "the insurer's share": (events(E + ",Our share", lambda *r: (*r, "40%")), "`Our share`", None),
    "unknown deviations": (
        events(E + ",sigma", lambda e, r, x: (e, r, x, x // 3 + 999 * e)),
        "`sigma`.*`sd`",
        None,
    ),
    "a coefficient of variation": (
        events(E + ",CoV", lambda e, r, x: (e, r, x, e / 9)),
        "`CoV`",
        None,
    ),
    "weights under another name": (
        years(Y + ",w", lambda y, e, x: (y, e, x, 1 / (y + 3))),
        "`w`",
        None,
    ),
    "an exceedance curve": (
        ("event_table", "Return period,Frequency,Loss\n10,0.1,5e6\n50,0.02,9e6\n200,0.005,2e7\n"),
        "exceedance curve",
        None,
    ),
    "two years of a profile": (
        bands(
            "UW year," + P,
            lambda *r: (2025, *r),
            lambda a, b, n, s, p: (2024, a, b, n, s * 0.97, p),
        ),
        "`UW year`",
        {"only": {"UW year": 2025}},
    ),
    "totals without bands": (
        bands("Risks,Sum insured,Premium,Loss ratio", lambda a, b, *r: r),
        "total_sum_insured",
        {"columns": {"total_sum_insured": "Sum insured"}},
    ),
    "premiums alone in thousands": (
        bands(P.replace("Premium", "Premium (000s)"), lambda *r: (*r[:4], r[4] / 1e3)),
        "same unit",
        None,
    ),
    "premiums in thousands, unsaid": (bands(P, lambda *r: (*r[:4], r[4] / 1e3)), "one unit", None),
    "cumulative bands": (bands(P, lambda a, *r: (0, *r)), "overlap", None),
    "a deductible for each band": (
        bands("Deductible," + P, lambda a, *r: (a / 100 + 500, a, *r)),
        "`Deductible`",
        None,
    ),
}


@pytest.mark.parametrize("name", CLEAN)
def test_a_clean_table_draws_no_warning(tmp_path, name):
    kind, text = CLEAN[name]
    assert figure(tmp_path, kind, text) == (pytest.approx(TRUTH[kind]), "")


@pytest.mark.parametrize("name", READ_AS_MEANT)
def test_what_the_table_proves_is_used_and_told(tmp_path, name):
    (kind, text), word = READ_AS_MEANT[name]
    found, warnings = figure(tmp_path, kind, text)
    assert found == pytest.approx(TRUTH[kind]) and word in warnings


@pytest.mark.parametrize("name", TOLD)
def test_what_it_leaves_open_is_told_and_a_key_settles_it(tmp_path, name):
    (kind, text), word, keys = TOLD[name]
    try:
        said = figure(tmp_path, kind, text)[1]
    except StudyError as refusal:
        said = str(refusal)
    assert re.search(word, said), said
    if keys:
        assert figure(tmp_path, kind, text, **keys)[0] == pytest.approx(TRUTH[kind])


def test_an_ignored_column_is_not_pointed_out(tmp_path):
    kind, text = events(
        E + ",Site", lambda e, r, x: (e, r, x - 5, "A"), lambda e, r, _: (e, r, 5, "B")
    )
    offer = re.search(r"`event_table\.columns\.(ignore: .*?)`", figure(tmp_path, kind, text)[1])[1]
    found = figure(tmp_path, kind, text, columns=yaml.safe_load(offer))
    assert found == (pytest.approx(TRUTH[kind]), "")


def test_an_offer_keeps_the_rows_that_the_study_has_chosen(tmp_path):
    kind, text = events(E + ",a,b", *(lambda *r, k=k: (*r, *k) for k in ("xu", "xv", "yu", "yv")))
    assert "only: {a: x, b: u}`" in figure(tmp_path, kind, text, only={"a": "x"})[1]


def test_one_chosen_sample_is_a_whole_year(tmp_path):
    kind, text = years(Y + ",SampleId", *(lambda *row, k=k: (*row, k) for k in (1, 2, 3)))
    assert figure(tmp_path, kind, text, only={"SampleId": 3})[0] == pytest.approx(TRUTH[kind])


@pytest.mark.parametrize(
    ("other", "losses"),
    [
        ("Year,EventID,Day,Loss\n1,7,300,5\n", [[10, 20], [0, 5]]),
        ("Year,EventID,Day,Loss\n1,7,41,5\n1,7,301,6\n", [[10, 20], [5, 6]]),
        ("Year,EventID,Loss\n1,7,5\n", [[10, 20], [5, 0]]),
    ],
)
def test_one_event_on_two_dates_occurs_twice_in_all_lines(tmp_path, other, losses):
    texts = {"a": "Year,EventID,Day,Loss\n1,7,40,4\n1,7,300,20\n1,7,040,6\n", "b": other}
    for name, text in texts.items():
        (tmp_path / f"{name}.csv").write_text(text)
    lines = {n: {"year_table": {"file": tmp_path / f"{n}.csv", "years": 1}} for n in texts}
    ledger = ingest(load_study({"lines": lines}))
    assert [line.tables.years.loss.tolist() for line in ledger.lines.values()] == losses


@pytest.mark.parametrize(("count", "doubted"), [(800_000, True), (1_000_000, False)])
def test_weights_that_six_places_cannot_tell_apart_are_doubted(tmp_path, count, doubted):
    rows = [(count * k // 5, f"{1 / count:.6f}", k, 100 + k) for k in range(1, 6)]
    text = table("Period,PeriodWeight,EventId,Loss", [(1, "0.000001", 9, 7), *rows])
    assert ("seem rounded" in figure(tmp_path, "year_table", text, years=None)[1]) == doubted


def test_two_lines_are_not_added_across_currencies(tmp_path):
    for name, code in (("a", "EUR"), ("b", "JPY")):
        (tmp_path / f"{name}.csv").write_text(events(f"{E} ({code})")[1])
    lines = {name: {"event_table": {"file": tmp_path / f"{name}.csv"}} for name in "ab"}
    with pytest.raises(StudyError, match=r"JPY here, and EUR in a\.csv"):
        ingest(load_study({"lines": lines}))
