"""A study solved in memory, by the same steps that the flow runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cedant import steps
from cedant.errors import StudyError
from cedant.findings import Findings
from cedant.pricing.premium import technical_premium
from cedant.reinsurance.optimiser import Optimiser
from cedant.result import Result, strict_json
from cedant.steps.books import books_of
from cedant.steps.decision import recommendation
from cedant.steps.gross import gross_of
from cedant.study import Study, locate


def solve(study: Study) -> Result:
    """Everything that `cedant run --draft` computes. Nothing is written."""
    with _located(study):
        ledger = steps.ingest(study)
        steps.check(study, ledger)
        fits = [steps.fit_line(study, history) for history in ledger.lines.values()]
        losses = [steps.aggregate_line(study, fit, steps.discretize(study, fit)) for fit in fits]
        gross = steps.aggregate_lines(study, fits, losses)
        decision = steps.optimise(study, fits, gross)
        evidence = steps.explain(study, fits, gross, decision)
        return steps.assemble(study, ledger, fits, gross, decision, evidence)


def recommend(study: Study) -> dict[str, Any]:
    """The best programme alone, for use in a loop.

    The keys and numbers are those of `solve`: status, treaties, expected result and appetite.
    """
    with _located(study):
        ledger = steps.ingest(study)
        steps.check(study, ledger)
        fits = [steps.fit_line(study, history) for history in ledger.lines.values()]
        premiums = [technical_premium(study, fit, gross_of(study, fit)) for fit in fits]
        optimiser = Optimiser(study, books_of(study, fits, Findings(state={"premiums": premiums})))
        result: dict[str, Any] = strict_json(recommendation(optimiser, optimiser.best(), False))
        return result


@contextmanager
def _located(study: Study) -> Iterator[None]:
    try:
        yield
    except StudyError as error:
        raise locate(study, error) from None
