"""What each model that carries weight says of a line's treaties, and of its rare year."""

from collections.abc import Iterator, Sequence

from cedant.analysis.pricing.one_year import ONE_YEAR_LEVEL
from cedant.analysis.uncertainty.intervals import unique_labels
from cedant.analysis.uncertainty.signed_programme import SignedProgramme
from cedant.engine.account import Account
from cedant.engine.portfolio import Portfolio
from cedant.errors import StudyError
from cedant.fitting import LineFit
from cedant.programme.layout import Layout
from cedant.results.confidence import WeightedModelFigures


def weighted_models(
    account: Account, layout: Layout, held: SignedProgramme, fits: Sequence[LineFit]
) -> Iterator[WeightedModelFigures]:
    """For each line that has several, while the other lines keep their chosen models."""
    for number, fit in enumerate(fits):
        for own in fit.weighted if fit.weighted[1:] else ():
            line, books = fit.model.name, list(account.books)
            books[number] = books[number].under(own.model)
            other, place = Account(account.study, books, account.assumptions), ("lines", line)
            named = WeightedModelFigures(line=line, model=own.name, weight=own.weight)
            try:
                yield WeightedModelFigures(
                    **named.given(),
                    gross_mean=other.resolution.cumulant(other.gross(place).loss, 1),
                    gross_var=_rare_year(other.gross(place)),
                    net_var=_rare_year(other.net(layout, held.signed, place)),
                    expected_recovery=dict(_recoveries(other, layout, held, line)),
                )
            except StudyError as refusal:
                yield WeightedModelFigures(**named.given(), refused=refusal.cause)


def _rare_year(portfolio: Portfolio) -> float:
    return portfolio.resolution.locate(portfolio.loss, ONE_YEAR_LEVEL)[1].var(ONE_YEAR_LEVEL)


def _recoveries(
    account: Account, layout: Layout, held: SignedProgramme, line: str
) -> Iterator[tuple[str, float]]:
    """Of each treaty or layer that is bought over the line, by its label."""
    labels = unique_labels(layout, range(len(layout.slots)))
    for place, treaties in layout.treaties.items():
        if line not in account.members[place]:
            continue
        portfolio = account.before(layout, held.signed, place)
        for numbers in treaties:
            if signed := {n: layer for n in numbers if (layer := held.signed[n]) is not None}:
                portfolio = after = portfolio.after(tuple(signed.values()))
                for number, priced in zip(signed, after.priced, strict=True):
                    yield labels[number], priced.expected_recovery
