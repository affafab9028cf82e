"""The steps from a fitted line to the year's gross loss."""

import math
from collections.abc import Iterator, Sequence

from cedant.aggregation.distribution import Distribution
from cedant.aggregation.expression import Amount, Compound, Loss
from cedant.aggregation.lattice.discretization import claim_offsets
from cedant.aggregation.loss_table import (
    LossTable,
    are_independent,
    reaches,
    sum_of_tables,
    table_for_sum,
)
from cedant.aggregation.measure import starting_lattices
from cedant.aggregation.methods.fourier import FFT
from cedant.analysis.loss_sources import source_figures
from cedant.analysis.pricing.technical_premium import technical_premium
from cedant.engine.account import Account, assumptions_of
from cedant.engine.measurement import (
    accuracy_warnings,
    distribution_of,
    figures_of,
    is_sliced,
)
from cedant.engine.portfolio import Gross, Portfolio
from cedant.errors import under_key
from cedant.fitting import LineFit
from cedant.losses.book import Book
from cedant.results.places import PlacePath
from cedant.results.year_loss import GrossYear
from cedant.steps.books import books_of
from cedant.steps.hand_offs import LINE_TABLE, GrossTables, Lattices
from cedant.steps.output import GrossLosses
from cedant.study.schema import Study

# A profile with more classes than this is discretized where it is compounded, and not stored.
_MOST_STORED = 16


def plan_sums(study: Study, fits: Sequence[LineFit]) -> dict[str, float]:
    """How far the table of each line must reach that a group or the account will add."""
    wanted: dict[str, float] = {}
    if len(fits) < 2:
        return wanted
    account = Account.of(study, books_of(study, fits, {fit.model.name: 0.0 for fit in fits}))
    for place, names in account.members.items():
        if len(names) > 1 and not _why_tables_fail(account, place):
            own = reaches(_losses(account, place), max(study.levels), account.resolution)
            wanted |= {n: max(r, wanted.get(n, 0.0)) for n, r in zip(names, own, strict=True)}
    return wanted


def discretize(study: Study, fit: LineFit) -> Lattices:
    """Choose the line's window, and put its claims on the lattices that refinement starts from."""
    gross = gross_of(study, fit)
    with under_key("lines", fit.model.name):
        window, lattices = starting_lattices(gross.loss, study.levels, study.aggregate)
    claims = enumerate(_claims(gross))
    return Lattices(
        window, {(k, each): claim_offsets(claim, each) for k, claim in claims for each in lattices}
    )


def aggregate_line(
    study: Study, fit: LineFit, lattices: Lattices, reach: float | None = None
) -> GrossTables:
    """The line's gross year and its premium. Given a `reach`, its table is fit to be added."""
    name, gross, settings = fit.model.name, gross_of(study, fit), study.aggregate
    claims = _claims(gross)
    for (number, lattice), masses in lattices.masses.items():
        claims[number].memo[lattice, 0] = masses
    with under_key("lines", name):
        year = distribution_of(gross, study.levels, settings, lattices.window)
        figures = figures_of(gross, study.levels, settings, year)
        premium = technical_premium(study, fit, gross)
        if reach is None:
            table = LossTable.of(year.law)
        else:
            table = table_for_sum(gross.loss, year, reach, settings.tolerance, gross.resolution)
    warnings = list(accuracy_warnings(figures, f"gross loss of {name}", settings))
    if math.isinf(figures.mean):
        warnings.append(
            f"The expected loss of {name} is infinite under its severity: VaR exists, but the "
            "mean, TVaR and the expected result do not. A policy limit (`cover`) would make them "
            "finite."
        )
    sources = source_figures(gross.books[0], study.dependence, gross.resolution)
    own = GrossYear(premium=premium, gross=figures, sources=sources)
    return GrossTables(
        GrossLosses(places={("lines", name): own}, warnings=tuple(warnings)),
        {LINE_TABLE: table},
        {LINE_TABLE: " ".join(_line_notes(lattices, year, table))},
    )


def aggregate_lines(
    study: Study, fits: Sequence[LineFit], losses: Sequence[GrossTables]
) -> GrossTables:
    """The gross year of each group and of the account, from the lines' tables where they serve."""
    if not fits:
        return GrossTables(GrossLosses(), {}, {})
    places = {place: year for loss in losses for place, year in loss.figures.places.items()}
    warnings = [warning for loss in losses for warning in loss.figures.warnings]
    lines = {p[1]: loss.distributions[LINE_TABLE] for p, loss in zip(places, losses, strict=True)}
    premiums = {place[1]: year.premium for place, year in places.items()}
    account, tables, notes = Account.of(study, books_of(study, fits, premiums)), {}, {}
    for place, names in account.members.items():
        if place in places:
            continue
        gross, key = account.gross(place), f"group_{place[1]}" if place else "total"
        if len(names) == 1:
            figures, own = places["lines", names[0]].gross, lines[names[0]]
            tables[key] = LossTable(own.loss, own.cdf, own.tail_mean)
            notes[key] = "The table of its one line."
        else:
            year, notes[key] = _sum(account, place, [lines[name] for name in names])
            figures = figures_of(gross, study.levels, study.aggregate, year)
            tables[key] = LossTable.of(year.law)
            what = f"gross loss of the group {place[1]}" if place else "total gross loss"
            warnings += accuracy_warnings(figures, what, study.aggregate)
        places[place] = GrossYear(premium=gross.premium, gross=figures)
    return GrossTables(GrossLosses(places=places, warnings=tuple(warnings)), tables, notes)


def gross_of(study: Study, fit: LineFit) -> Portfolio:
    """The line alone, before any treaty."""
    name = fit.model.name
    book = Book.of(fit.model, study.line(name), tables=fit.history.tables)
    alone = study.dependence.model_copy(update={"copula": None})
    return Gross(assumptions_of(study, [book], True, alone), 0, book)


def _claims(gross: Portfolio) -> list[Amount]:
    compounds = [part for part in gross.loss.walk() if isinstance(part, Compound)]
    claims = [part.claim for part in compounds if isinstance(part.claim, Amount)]
    return claims if len(claims) <= _MOST_STORED else []


def _line_notes(given: Lattices, year: Distribution, table: LossTable) -> Iterator[str]:
    size = max((lattice.size for _, lattice in given.masses), default=0)
    if not size:
        yield (
            f"Computed from the claims ({year.method}: {year.basis}). No lattice was handed on: "
            "the method or the claims need none, or the claims are many or vary with a shock."
        )
    elif year.window != given.window:
        yield f"Refined to {year.basis} over a wider window, to hold the highest level well."
    elif year.size > size:
        yield f"Refined from the given {size:,} points to {year.basis}, to meet the tolerance."
    else:
        yield f"Compounded on the given lattices, of up to {size:,} points."
    if table.summand and table.summand.size > year.size:
        yield f"The table has {table.summand.size:,} points a window, to leave a sum its tolerance."
    if table.summand and year.window and table.loss[-1] > year.window.top:
        yield "It goes on past the line's window, as far as the sum with other lines needs."


def _sum(
    account: Account, place: PlacePath, tables: Sequence[LossTable]
) -> tuple[Distribution, str]:
    """Several lines' year, and a note on what it was built on."""
    gross, study, resolution = account.gross(place), account.study, account.resolution
    found = _why_tables_fail(account, place) or sum_of_tables(
        tables, gross.loss, study.levels, study.aggregate.tolerance, resolution
    )
    if isinstance(found, str):
        year = distribution_of(gross, study.levels, study.aggregate)
        return year, f"Computed again from the lines' claims, because {found}."
    return found, f"The convolution of the lines' tables, on {found.basis}."


def _why_tables_fail(account: Account, place: PlacePath) -> str | None:
    whole, settings = account.gross(place).loss, account.study.aggregate
    if not are_independent(whole, _losses(account, place)):
        return "the lines are not independent, and a table says nothing of what ties them"
    if is_sliced(account.gross(place)):
        return "a table does not carry the error of slicing its events' secondary uncertainty"
    if whole.sampled or settings.step or settings.method not in ("auto", FFT.name):
        return "the study's method, step or sample is to apply to the claims themselves"
    return None


def _losses(account: Account, place: PlacePath) -> list[Loss]:
    return [account.gross(("lines", name)).loss for name in account.members[place]]
