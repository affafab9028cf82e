"""From amounts as typed to whole units of the study's currency."""

import re
from collections.abc import Mapping

import numpy as np

from cedant.arrays import Flags, Floats, Ints
from cedant.errors import StudyError
from cedant.inputs.cells.currency import codes_of
from cedant.inputs.cells.typed_names import currency_in, fold
from cedant.inputs.claims.columns.claim_columns import ClaimColumns
from cedant.inputs.claims.payments import ClaimSet
from cedant.inputs.claims.readings import Reading, advice
from cedant.inputs.claims.rows import Rows
from cedant.notation.formats import counted

_CODE = r"(?:eur|euros?|chf|usd|gbp|sek|nok|dkk|pln|czk|huf|aud|cad|kr|fr|[€$£])"
_SCALES = {
    ("thousands", 1000): r"thousands?|tausend\w*|tsd|milliers|miles|migliaia|milhares|duizend\w*|"
    rf"tusen\w*|tys|tis|тыс\w*|['’]?000'?s?|(?:in|en|x|×) ?{_CODE}? ?1[., ']?000|[kt] ?{_CODE}|"
    rf"{_CODE} ?(?:k|['’]?000s?)|\(k\)|千[元円]",
    ("millions", 1_000_000): rf"mill?i[oó]n\w*|millones|mio|mln|mn|m ?{_CODE}|{_CODE} ?mm?|"
    r"\(m\)|百万[元円]",
    ("tens of thousands", 10_000): "万[元円]",
    ("lakhs", 100_000): "lakhs?|lacs",
    ("crores", 10_000_000): "crores?",
    ("billions", 1_000_000_000): "billions?|bn|mrd",
    ("cents", 0.01): "cents|pence|centimes",
}
# After a figure, a scale is part of that figure, as in `Losses above 1 million`.
_FIGURE = r"(?<![\w.,'’])(?!(?:19|20)\d\d\b|0)(?<!in )(?<!en )(?<!x )(?<!× )\d[\d.,'’ ]*\w*"
_KEY = ("claims", "exchange_rates")


def unit_warnings(columns: ClaimColumns, notes: list[str]) -> list[str]:
    """A warning if a header, a title or a note gives a unit, and the study gives none."""
    table = columns.table
    texts = [table.headers[column] for column in columns.parts] + table.titles + notes
    texts += [
        label
        for s in columns.unused()
        if len(s.values) < 4
        for label in s.values
        if len(label) < 12
    ]
    for text in texts if columns.claims.unit is None else ():
        plain = re.sub(_FIGURE, " ", text[:300].lower().replace("_", " "))
        for (name, unit), pattern in _SCALES.items():
            if re.search(rf"(?<![a-z\d.,])(?:{pattern})(?![a-z\d])", plain):
                readings = [
                    Reading("so", {"unit": unit}),
                    Reading("the study is in the same unit", {"unit": 1}),
                ]
                return [
                    f"In {table.name}, {text[:80]!r} suggests that the amounts are in {name}. They "
                    f"were taken as written. {advice(readings)}"
                ]
    return []


def check_signs(rows: Rows) -> None:
    """A ledger shows claims as negative amounts, and what comes back as positive."""
    if rows.claims.unit is not None or rows.amount.sum(where=rows.used) >= 0:
        return
    if np.sign(rows.amount[rows.used]).sum() < 0:
        readings = [
            Reading("claims are negative, as in a ledger", {"unit": -1}),
            Reading("the signs are right", {"unit": 1}),
        ]
        cause = f"In {rows.name}, most amounts are negative."
        rows.stop_or_warn(cause, readings, ("unit",))


def convert(rows: Rows, claims: ClaimSet, currency: str) -> None:
    """Convert each row at the rate of its claim's year. Years outside the period need no rate."""
    assert rows.currency is not None
    years = np.zeros(len(rows.amount), np.int64)
    if rows.date is not None and claims.date is not None:
        years = rows.dates["year"][rows.date]
        years[claims.members] = rows.dates["year"][claims.date][claims.of_member]
    live = rows.used & (rows.amount != 0)
    if period := rows.claims.period:
        live &= (years == 0) | ((period.start.year <= years) & (years <= period.end.year))
    if not any(rows.signs[code] for code in np.unique(rows.currency[live])) and live.any():
        cause = f"{rows.name} does not say which currency an amount is in."
        raise StudyError(cause, "Name `claims.columns.currency`, or remove the rates.", _KEY)
    rates = np.ones(len(years))
    for code, sign in enumerate(rows.signs):
        own = rows.currency == code
        if sign:
            rates[own] = _rates(rows, sign, years, own & live, currency)[own]
        elif (own & live).any():
            rows.warnings.append(
                f"{counted(int((own & live).sum()), 'row')} named no currency, and stayed as "
                f"written (first in {rows.place((own & live).argmax())})."
            )
    rates[np.isnan(rates) & (rows.amount == 0)] = 1.0
    for amounts in (rows.amount, *rows.by_valuation.values()):
        amounts *= rates
    first = rows.columns[0]
    for role in rows.terms.keys() - {"censored"}:
        named = currency_in(first.table.headers[first.chosen[role]])
        rows.terms[role] *= _rates(rows, named, years, live, currency) if named else rates


def _rates(rows: Rows, sign: str, years: Ints, needed: Flags, currency: str) -> Floats:
    """NaN where the study has no rate, and none is `needed`."""
    given = rows.claims.exchange_rates or {}
    known: dict[str, float | Mapping[int, float]] = {
        currency_in(currency) or currency: 1.0,
        **given,
    }
    names = [name for name in known if fold(name) == sign]
    names = names[-1:] or [name for name in known if name and codes_of(fold(name)) & codes_of(sign)]
    rate = known[names[0]] if len(names) == 1 else {}
    if not isinstance(rate, Mapping):
        return np.full(len(years), rate)
    by_year = np.full(10_000, np.nan)
    by_year[list(rate)] = list(rate.values())
    if not (lacking := needed & np.isnan(by_year[years])).any():
        return by_year[years]
    first, code = int(lacking.argmax()), min(codes_of(sign)) if len(codes_of(sign)) == 1 else sign
    cause = f"{rows.place(first)} is in {code}, which has no rate"
    if len(names) > 1:
        cause = f"{rows.place(first)} is in {sign}, which may be {' or '.join(names)}"
        cure = f"Give a rate for '{sign}' itself, or write the codes in the file."
    elif names and years[first]:
        cause, cure = f"{cause} for {years[first]}", f"Add the year under {names[0]}."
    elif names:
        cause, cure = f"{cause} without a year", "Give one rate, or date the claim."
    else:
        cure = (
            f"Add what one {code} is worth in {currency or 'your currency'}, as in `{code}: 1.1`."
        )
        cure += "" if currency else " The study's own `currency` needs none."
    raise StudyError(f"{cause}.", cure, _KEY)
