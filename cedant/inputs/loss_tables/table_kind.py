"""Telling a model's table or a risk profile from a listing of claims, where no study does."""

import re
from pathlib import Path

from cedant.errors import StudyError
from cedant.inputs.guards.table_columns import knowing
from cedant.inputs.loss_tables import vendor_headers as known
from cedant.inputs.profiles.profile_files import RATES, RISK_RANKS
from cedant.inputs.sources.table_files import open_tables
from cedant.study.claims import FileFormat

_SMALL = 20_000_000  # bytes that are quickly read twice


def kind_of_table(file: Path) -> str | None:
    """`event_table`, `year_table`, `risks`, or None for claims."""
    if not file.is_file() or not (file.stat().st_size < _SMALL or _names_events(file)):
        return None
    roles = RISK_RANKS | known.EVENT_ROLES | known.YEAR_ROLES
    try:
        table = next(open_tables([file], FileFormat(), knowing((), roles)))
    except StudyError:  # the reader of claims says what is wrong
        return None
    found = {role: [c for c, h in enumerate(table.headers) if roles[role](h)] for role in roles}
    named = any(roles["event"](header) == 1 for header in table.headers)
    sized = found["sum_insured"] or found["total_sum_insured"] or found["from"]
    if sized and not named and any(map(found.get, RATES)):
        return "risks"
    if not found["year"]:
        return "event_table" if named and found["rate"] else None
    years = table.sample(found["year"][0])
    numbered = any(
        year.isdecimal() and not 1800 < int(year) < 2200 for year in years if len(year) < 6
    )
    return "year_table" if named and (numbered or any(map(known.TELLING, table.headers))) else None


def kind_by_headers(headers: list[str]) -> str | None:
    """Where the headers alone show that a table is a model's, as no listing of claims has them."""
    has_events = any(known.EVENT_ROLES["event"](header) == 1 for header in headers)
    if has_events and any(map(known.EVENT_ROLES["rate"], headers)):
        return "event_table"
    return "year_table" if any(map(known.TELLING, headers)) else None


def _names_events(file: Path) -> bool:
    with file.open("rb") as opened:
        start = opened.read(4096)
    return start.startswith(b"PAR1") or bool(re.search(rb"(?i)event", start))
