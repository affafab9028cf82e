"""The account of every row: used, or set aside and why."""

import numpy as np
import pyarrow as pa

from cedant.inputs.cells.table import listed
from cedant.inputs.cells.text_column import Codes, picked
from cedant.inputs.cells.typed_names import fold
from cedant.inputs.claims.payments import NO_LINE
from cedant.inputs.claims.rows import Rows
from cedant.inputs.layout.set_aside import Reason
from cedant.inputs.ledger import SET_ASIDE
from cedant.notation.formats import counted
from cedant.results.claims_data import AmountTotals, RowCounts, SetAside


def figure(amount: float) -> str:
    return f"{amount:,.2f}".removesuffix(".00") if abs(amount) >= 1 else f"{amount:.3g}"


def rows_set_aside(rows: Rows, line: Codes, names: list[str]) -> pa.Table:
    """Each row that is not used, with its place and reason."""
    aside = np.flatnonzero(rows.reason)
    reasons, amounts, lines = rows.reason[aside], rows.amount[aside], line[aside]
    labels, names = (
        pa.array([reason.name.lower() for reason in Reason]),
        pa.array(names, pa.string()),
    )
    columns = {
        "reason": pa.DictionaryArray.from_arrays(reasons.astype(np.int32), labels),
        "line": pa.DictionaryArray.from_arrays(pa.array(lines, mask=lines == NO_LINE), names),
        "amount": pa.array(amounts, mask=np.isnan(amounts)),
        "value": picked(rows.text("amount"), aside),
    }
    return pa.table(rows.sources(aside) | columns, schema=SET_ASIDE)


def by_reason(rows: Rows, aside: pa.Table, warnings: list[str]) -> dict[str, SetAside]:
    """The rows set aside for each reason, with a warning for each."""
    reasons, parts = rows.reason[rows.reason != Reason.USED], {}
    for reason in map(Reason, np.unique(reasons)):
        these = aside.filter(reasons == reason)
        count, total = len(these), float(np.nansum(these["amount"].to_numpy()))
        parts[reason.name.lower()] = SetAside(rows=count, amount=total)
        amount = f", amounting to {figure(total)}," if total else ""
        detail, hint = "", ""
        if reason == Reason.UNDECLARED_LINE:
            lines = these["line"].drop_null().value_counts().to_pylist()
            named = sorted((f"{n['values']} ({n['counts']:,})" for n in lines), key=fold)
            detail, hint = f": {listed(named, 10)}", " Add them under `lines` to count them."
        if reason == Reason.PLACEHOLDER:
            detail = (
                f": {listed([repr(text[:30]) for text in these['value'].unique().to_pylist()])}"
            )
        if reason == Reason.NEGATIVE and not rows.has("id"):
            hint = " If they are recoveries, name the claims' `id` column to net them."
        first = f"{'first in ' if count > 1 else ''}{these['file'][0]}, row {these['row'][0]}"
        warnings.append(
            f"Set aside {counted(count, 'row')}{amount} {reason.wording}{detail} ({first}).{hint}"
        )
    return parts


def reconciled(rows: Rows) -> tuple[RowCounts, AmountTotals]:
    """What was read, as what was used and what was set aside."""
    used, known = rows.reason == Reason.USED, ~np.isnan(rows.amount)
    return RowCounts(
        read=len(used), used=int(used.sum()), set_aside=int((~used).sum())
    ), AmountTotals(
        read=float(rows.amount.sum(where=known)),
        used=float(rows.amount.sum(where=used)),
        set_aside=float(np.nansum(rows.amount[~used])),
    )
