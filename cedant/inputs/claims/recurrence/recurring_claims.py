"""Finding a listing's ids and valuations where the study does not name them."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from cedant.arrays import Ints
from cedant.errors import StudyError
from cedant.inputs.cells.text_column import flags, picked
from cedant.inputs.claims.payments import numbered, rounded_ids
from cedant.inputs.claims.recurrence.amount_steps import Evidence, Steps
from cedant.inputs.claims.recurrence.overlapping_runs import check_overlap
from cedant.inputs.claims.recurrence.valuation_days import Timing, named_timing, timings
from cedant.inputs.claims.rows import Rows
from cedant.inputs.guards.readings import Doubt, Reading, with_columns
from cedant.inputs.layout.column_samples import ColumnSample
from cedant.inputs.layout.header_meanings import Meaning
from cedant.inputs.layout.set_aside import Reason

_TRIAL_ROWS, _TRIAL_IDS = 20_000, 1000
_MOST_CANDIDATES = 3


@dataclass(frozen=True)
class Recurrence:
    """The rows of a trial, numbered by one column, and those of them that share a value."""

    rows: Rows
    column: ColumnSample
    trial: Ints
    ids: Ints
    earlier: Ints
    later: Ints

    @classmethod
    def of(cls, rows: Rows, column: ColumnSample) -> "Recurrence":
        """The first rows; or, if loss runs may be stacked, all the rows of some claims."""
        cells, trial = rows.cells(column), np.flatnonzero(rows.reason[:_TRIAL_ROWS] == Reason.USED)
        stacked = rows.columns[1:] or any(s.may_be_valuation for s in rows.first.samples)
        if stacked and len(cells) > _TRIAL_ROWS:
            some = picked(cells, np.linspace(0, len(cells) - 1, _TRIAL_IDS).astype(np.int64))
            trial = np.flatnonzero(flags(pc.is_in(cells, some.unique())) & rows.used)
            trial = trial[: 10 * _TRIAL_ROWS]
        cells = picked(cells, trial)
        if not rows.has("id") and rounded_ids(cells) is not None:
            trial, cells = trial[:0], cells[:0]
        ids = np.unique(numbered(cells), return_inverse=True)[1]
        order = np.argsort(ids, kind="stable")
        again = np.diff(ids[order]) == 0
        return cls(rows, column, trial, ids, trial[order[:-1][again]], trial[order[1:][again]])

    @property
    def is_called_id(self) -> bool:
        return self.rows.has("id") or Meaning.CLAIM_NUMBER in self.column.meaning

    def share_dates(self, within: int = 366) -> bool:
        """Whether rows with one value have one date, which is known to `within` days."""
        if self.rows.date is None:
            return False
        one, other = (self.rows.dates[self.rows.date[own]] for own in (self.earlier, self.later))
        same = np.mean((one["first"] == other["first"]) | (other["year"] == 0)) >= 0.8
        return bool(same and np.median(one["last"] - one["first"]) < within)

    def steps(self, timing: Timing) -> Steps:
        amounts = self.rows.amount if self.rows.paid is None else self.rows.paid
        return Steps.of(self.ids, timing.times[self.trial], amounts[self.trial])


def id_columns(rows: Rows) -> list[ColumnSample]:
    """The columns that may number the claims, those that are called so first."""
    first = rows.first
    if "id" in first.named or rows.has("id"):
        return [first.samples[first.chosen["id"]]] if rows.has("id") else []
    called = [s for s in rows.unused() if Meaning.CLAIM_NUMBER in s.meaning]
    others = [
        sample
        for sample in rows.unused()
        if not (sample.holds_dates or sample.meaning & (Meaning.MONEY | Meaning.DESCRIPTIVE))
        if len(sample.values) > 2 and sample not in called
    ]
    called.sort(key=lambda sample: -len(sample.values))
    others.sort(key=lambda sample: (sample.holds_amounts, -len(sample.values)))
    return (called + others)[:_MOST_CANDIDATES]


def settle_recurring(rows: Rows, in_parts: bool) -> None:
    """`in_parts` says that labels have shown the rows to be parts of claims."""
    if rows.claims.columns.valuation is not None or rows.has("booked"):
        _follow_study(rows)
    elif not rows.by_valuation:
        for column in id_columns(rows):
            recurrence = Recurrence.of(rows, column)
            if len(recurrence.later) and _settle(recurrence, in_parts):
                return
            if recurrence.is_called_id and not len(recurrence.later):
                break
        if not rows.has("id") and "valuation" not in rows.first.named:
            check_overlap(rows)


def _follow_study(rows: Rows) -> None:
    timing, candidates = named_timing(rows), id_columns(rows)
    if not rows.has("id"):
        if not candidates or Meaning.CLAIM_NUMBER not in candidates[0].meaning:
            likely = f", as in `id: {candidates[0].key}`" if candidates else ""
            cause = "The claims need ids, to tell which valuations or movements are of one claim."
            raise StudyError(cause, f"Name the column{likely}.", ("claims", "columns", "id"))
        rows.assign("id", candidates[0])
        rows.warnings.append(f"In {rows.name}, {candidates[0].quoted} was taken for the id.")
    steps = Recurrence.of(rows, candidates[0]).steps(timing)
    if rows.has("booked"):
        rows.booked = timing.times
        if steps.accumulate_surely or _has_standing_reserves(rows, timing, steps):
            rows.first.warn(
                f"In {rows.name}, the amounts look like balances, and were added as movements.",
                with_columns("the latest counts", booked=None, valuation=timing.key),
            )
        return
    rows.valued, rows.valued_by_date = timing.times, timing.is_dated
    if steps.are_changes(_amount_meaning(rows)):
        cause = "the amounts often fall between valuations, as single payments do"
        added = with_columns("they add up", valuation=None)
        doubt = Doubt(f"In {rows.name}, {cause}, and only the latest counted.", [added], grave=True)
        rows.first.doubts.append(doubt)


def _amount_meaning(rows: Rows) -> Meaning:
    meaning = rows.first.amount.meaning
    return meaning if rows.paid is None else meaning | Meaning.PAID | Meaning.OUTSTANDING


def _settle(found: Recurrence, in_parts: bool) -> bool:
    """Whether this column's recurring values explain the rows."""
    rows, named, same_loss = found.rows, found.rows.has("id"), found.share_dates()
    other_losses = not same_loss and rows.first.date_rank in (1, 2)
    if named and other_losses:
        rows.warnings.append(
            f"In {rows.name}, rows with one {found.column.quoted} have different dates of loss, "
            "and were taken for one claim. If the numbers start again each year, leave `id` out."
        )
    if not named and (other_losses or not (same_loss or found.is_called_id)):
        return False
    apart, hints = list[Timing](), list[Doubt]()
    for timing in () if "valuation" in rows.first.named else timings(rows, found.column):
        steps = found.steps(timing)
        if 4 * len(steps) < len(found.later) or (timing.key == "row" and apart):
            continue
        apart.append(timing)
        evidence = _evidence(found, timing, steps)
        if found.is_called_id and _has_standing_reserves(rows, timing, steps):
            _stop_at_reserves(found, timing)
            return True
        cause = f"In {rows.name}, claims with one {found.column.quoted} recur {timing}"
        readings = _readings(found, timing)
        if evidence is Evidence.PROOF and timing.key != "row" and timing.is_ordered:
            rows.assign("id", found.column)
            if timing.column:
                rows.assign("valuation", timing.column)
            rows.valued, rows.valued_by_date = timing.times, timing.is_dated
            rows.first.warn(f"{cause}, and each counts as it last stood.", readings[1])
            return True
        cause += ", and the amounts may be valuations or running totals."
        if evidence in (Evidence.PROOF, Evidence.STRONG):
            rows.first.stop_or_warn(cause, readings, ("columns", "valuation"))
            return True
        hints += [Doubt(cause, readings[:2])] if evidence is Evidence.SLIGHT else []
    if not found.is_called_id:
        return False
    if not named:
        dated_apart = any(timing.column for timing in apart) and found.share_dates(within=340)
        _settle_payments(found, proven=in_parts or dated_apart)
    rows.first.doubts += hints[:1] if rows.has("id") else []
    return True


def _evidence(found: Recurrence, timing: Timing, steps: Steps) -> Evidence:
    """Less, where it is not sure that the rows are of one claim."""
    evidence = steps.evidence(timing, _amount_meaning(found.rows))
    if found.rows.has("id"):
        return evidence
    telling = steps.repeat or steps.chance < 0.01
    if (
        not found.is_called_id
        and not (steps.in_step and timing.is_dated)
        and not steps.accumulate_surely
    ):
        return Evidence.NONE
    if not (telling or found.share_dates(within=340) or Meaning.VALUATION in timing.meaning):
        return Evidence.NONE
    copies = timing.key == "row" and steps.stand and 5 * len(steps) > len(found.trial)
    return Evidence.STRONG if copies else evidence


def _readings(found: Recurrence, timing: Timing) -> list[Reading]:
    key, restated = found.column.key, "each row is the claim as it then stood"
    if not timing.is_ordered or timing.key == "row":
        last = found.rows.tables[-1].name if timing.key == "file" else "the lowest"
        restated = f"each row restates its claim, and {last} is the latest"
    readings = [
        with_columns(restated, id=key, valuation=timing.key),
        with_columns("the rows are payments", id=key, valuation=None),
        with_columns("each row is a claim", id=None, valuation=None),
    ]
    return readings[:2] if found.rows.has("id") else readings


def _has_standing_reserves(rows: Rows, timing: Timing, steps: Steps) -> bool:
    """Whether single payments stand beside reserves that, unlike movements, are never negative."""
    if rows.paid is None or not timing.is_dated or not steps.are_changes(Meaning.PAID):
        return False
    return not (rows.amount < rows.paid - 0.01)[rows.used].any()


def _stop_at_reserves(found: Recurrence, timing: Timing) -> None:
    keys = {"id": found.column.key, "valuation": None}
    readings = [
        with_columns("only what was paid is wanted", **keys, outstanding=None),
        with_columns("both are movements, which add up", **keys),
        *_readings(found, timing)[2:],
    ]
    if "amount" in (first := found.rows.first).named:
        parts = (first.samples[column] for column in first.lists["amount"])
        paid = [part.key for part in parts if Meaning.OUTSTANDING not in part.meaning]
        readings = [with_columns(readings[0].meaning, **keys, amount=paid)]
    cause = (
        f"In {found.rows.name}, claims with one {found.column.quoted} recur {timing}, and what is "
        "paid often falls. A single payment and the balance of a reserve cannot be added: export "
        "what was paid to date."
    )
    found.rows.first.stop_or_warn(cause, readings, ("columns", "outstanding"))


def _settle_payments(found: Recurrence, proven: bool) -> None:
    rows, ids = found.rows, found.column
    separate = with_columns("each row is a claim", id=None)
    if proven:
        rows.assign("id", ids)
        cause = f"rows with one {ids.quoted} are entries on one claim, and were added up."
        rows.first.warn(f"In {rows.name}, {cause}", separate)
        return
    payments = with_columns("the rows are payments", id=ids.key)
    note = f"repeats values such as {rows.cells(ids)[int(found.later[0])]}"
    rows.point_out(ids, f"{note}, and each row was taken for a claim", [payments, separate])
