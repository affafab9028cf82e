"""A line under many resampled models at once, as one book whose laws have a row for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cedant.arrays import Floats
from cedant.distributions.frequencies import Frequency
from cedant.distributions.line_model import Attritional, Event, LineModel
from cedant.distributions.rows.row_counts import CountRows, fits_in_rows
from cedant.distributions.rows.row_severity import RowSeverity, scaled
from cedant.distributions.rows.row_table import RowTable, knots_for, moments_of, table_of
from cedant.distributions.severities.severity import Severity
from cedant.losses.book import Book
from cedant.losses.compound import EventRows
from cedant.losses.risks import Risks

# Each class of risks maps the rows on its own, so with more of them nothing is gained.
_MOST_CLASSES = 64


@dataclass(frozen=True)
class AttritionalRows(Attritional):
    """The year's small claims under each model."""

    rows: Severity

    def law(self, factor: float = 1.0) -> Severity:
        return scaled(self.rows, factor)


def why_not_rows(book: Book, models: Sequence[LineModel]) -> str | None:
    """Why the line must be worked out for one model at a time, if it must."""
    if not models_differ(models):
        return None
    if book.ranks is not None:
        return "its claims share events with those of other lines"
    counts = [model.frequency for model in models if model.frequency]
    if len(set(counts)) > 1 and not all(map(fits_in_rows, counts)):
        return "its count is a mixed Poisson"
    if book.risks and book.model.risks and _sizes_differ(models):
        if len(book.risks.sums_insured) > _MOST_CLASSES:
            return f"its fitted damage ratio applies to more than {_MOST_CLASSES} classes of risks"
        if not (book.policy.common.is_share or np.isnan(book.model.risks.loss_ratio).all()):
            return "its policy terms make each class's claim rate depend on the damage ratio"
    return None


class ClaimRows(NamedTuple):
    """Each model's ground-up claim on knots that all share: its survival and its limited mean."""

    knots: Floats
    survival: Floats
    limited_mean: Floats

    def only(self, rows: range) -> "ClaimRows | None":
        """None if it does not reach so far."""
        some = slice(rows.start, rows.stop)
        held = rows.stop <= len(self.survival)
        return ClaimRows(self.knots, self.survival[some], self.limited_mean[some]) if held else None


def claim_rows(typical: LineModel, models: Sequence[LineModel]) -> ClaimRows | None:
    """None if all models have the same severity."""
    if not _sizes_differ(models):
        return None
    table = table_of(sizes := _sizes(models), knots_for(typical.severity, sizes))
    return ClaimRows(table.knots, table.above, table.limited)


def _sizes(models: Sequence[LineModel]) -> list[Severity]:
    return [scaled(model.severity, model.amount_factor) for model in models]


def book_under_all(book: Book, models: Sequence[LineModel], known: ClaimRows | None = None) -> Book:
    """At the same premium and under the same stress."""
    first = models[0]
    if not models_differ(models):
        return book.under(first)
    claims = known or claim_rows(book.model, models)
    table = claims and RowTable(*claims, moments_of(_sizes(models)))
    model = replace(
        first,
        severity=RowSeverity(table, table.fine_average) if table else first.severity,
        amount_factor=1.0 if table else first.amount_factor,
        frequency=first.frequency and _count([m.frequency for m in models if m.frequency]),
        event=first.event and _event([model.event for model in models if model.event]),
        attritional=first.attritional and _small([m.attritional for m in models if m.attritional]),
    )
    rows = Book.of(model, book.line, book.premium, book.tables, book.ranks)
    if rows.risks and table:  # a loss ratio gives each damage ratio its own claim rates
        every = (Book.of(model, book.line).risks for model in models)
        counts = zip(*(risks.counts for risks in every if risks), strict=True)
        risks = replace(rows.risks, counts=tuple(map(_count, counts)))
        sources = tuple(risks if isinstance(s, Risks) else s for s in rows.sources)
        rows = replace(rows, sources=sources)
    return rows if book.stress == rows.stress else rows.stressed(*book.stress)


def models_differ(models: Sequence[LineModel]) -> bool:
    """Whether anything of the line is estimated."""
    parts = {(model.frequency, model.event, model.attritional) for model in models}
    return len(parts) > 1 or _sizes_differ(models)


def _sizes_differ(models: Sequence[LineModel]) -> bool:
    """By their values, as models that were stored are equal but no longer the same objects."""
    first = models[0]
    return first.has_severity and any(
        model.amount_factor != first.amount_factor
        or not (
            model.severity is first.severity
            or model.severity.describe() == first.severity.describe()
        )
        for model in models
    )


def _count(counts: Sequence[Frequency]) -> Frequency:
    return counts[0] if len(set(counts)) == 1 else CountRows.of(counts)


def _event(events: Sequence[Event]) -> Event:
    claims, cvs = _count([event.claims for event in events]), [e.severity_cv for e in events]
    return Event(claims, cvs[0]) if len(set(cvs)) == 1 else EventRows(claims, max(cvs), tuple(cvs))


def _small(years: Sequence[Attritional]) -> Attritional:
    if len(set(years)) == 1:
        return years[0]
    means, cvs = np.array([(year.mean, year.cv) for year in years]).T
    wider = np.hypot(cvs.mean(), means.std() / (means.mean() or 1.0))
    typical = Attritional(float(means.mean()), float(wider), years[0].family)
    laws = [year.law() for year in years]
    table = table_of(laws, knots_for(typical.law(), laws))
    return AttritionalRows(
        typical.mean, typical.cv, typical.family, RowSeverity(table, table.fine_average)
    )
