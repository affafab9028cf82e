"""One task for each step of the computation: it loads its inputs, and keeps its output."""

from cedant import steps
from cedant.fitting import LineFit, fit_inputs
from cedant.inputs import Ledger
from cedant.result import Result
from cedant.runs.folders.artifacts import Artifact, load_all
from cedant.steps import Resamples
from cedant.steps.hand_offs import GrossTables, Lattices
from cedant.steps.output import Adequacy, Assessment, Decision, Explanation, GrossLosses, Prices

from .shared import Workspace, step

Claims = Artifact[Ledger]
Fit = Artifact[LineFit]
Gross = Artifact[GrossLosses]
Decided = Artifact[Decision]
Refits = Artifact[Resamples]


@step("Reading the claims")
def ingest_claims(work: Workspace) -> Claims:
    ledger = steps.ingest(work.study, work.inputs)
    steps.check(work.study, ledger)
    return work.keep(ledger, "ledger")


@step()
def adequacy(work: Workspace) -> Artifact[Adequacy]:
    return work.keep(steps.adequacy(work.study, work.inputs), "adequacy")


@step()
def fit_line(work: Workspace, line: str, ledger: Claims) -> Fit:
    history = ledger.load().lines[line]
    inputs = fit_inputs(work.study, line), history
    return work.reuse(LineFit, lambda: steps.fit_line(work.study, history), inputs, "fit", line)


@step()
def plan_sums(work: Workspace, fits: list[Fit]) -> dict[str, float]:
    return steps.plan_sums(work.study, load_all(fits))


@step()
def discretize(work: Workspace, line: str, fit: Fit) -> Artifact[Lattices]:
    return work.keep(steps.discretize(work.study, fit.load()), "lattices", line)


@step()
def aggregate_line(
    work: Workspace, line: str, fit: Fit, lattices: Artifact[Lattices], reach: float | None
) -> Artifact[GrossTables]:
    year = steps.aggregate_line(work.study, fit.load(), lattices.load(), reach)
    return work.keep(year, "loss", line)


@step("Aggregating across lines")
def aggregate_lines(work: Workspace, fits: list[Fit], losses: list[Artifact[GrossTables]]) -> Gross:
    kept = work.keep(steps.aggregate_lines(work.study, load_all(fits), load_all(losses)), "gross")
    return Artifact(kept.folder, GrossLosses)  # later steps need only the figures


@step()
def resample_fits(work: Workspace, ledger: Claims, fits: list[Fit]) -> Refits:
    study, claims = work.study, ledger.load()
    lines = [(fit_inputs(study, line), history) for line, history in claims.lines.items()]
    predictive = bool(study.predictive)
    inputs = lines, study.uncertainty.resamples, study.uncertainty.seed, predictive
    return work.reuse(
        Resamples, lambda: steps.resample_fits(study, claims, load_all(fits)), inputs, "resamples"
    )


@step("Optimising the programme")
def optimise(work: Workspace, fits: list[Fit], gross: Gross, resamples: Refits) -> Decided:
    decision = steps.optimise(work.study, load_all(fits), gross.load(), resamples.load().refits)
    return work.keep(decision, "decision")


@step("Gathering the evidence")
def explain(
    work: Workspace, fits: list[Fit], gross: Gross, decision: Decided, resamples: Refits
) -> Artifact[Explanation]:
    given = load_all(fits), gross.load(), decision.load(), resamples.load().refits
    return work.keep(steps.explain(work.study, *given), "evidence")


@step()
def assess(
    work: Workspace, fits: list[Fit], gross: Gross, decision: Decided, resamples: Refits
) -> Artifact[Assessment]:
    given = load_all(fits), gross.load(), decision.load(), resamples.load()
    return work.keep(steps.assess(work.study, *given), "assessment")


@step("Building up premium and capital")
def price(work: Workspace, fits: list[Fit], gross: Gross, decision: Decided) -> Artifact[Prices]:
    prices = steps.price(work.study, load_all(fits), gross.load(), decision.load())
    return work.keep(prices, "prices")


@step()
def assemble(
    work: Workspace,
    ledger: Claims,
    fits: list[Fit],
    gross: Gross,
    decision: Decided,
    explanation: Artifact[Explanation],
    assessment: Artifact[Assessment],
    prices: Artifact[Prices],
    adequacy: Artifact[Adequacy],
) -> Artifact[Result]:
    model = ledger.load(), load_all(fits), gross.load(), decision.load()
    beside = explanation.load(), assessment.load(), prices.load(), adequacy.load()
    return work.keep(steps.assemble(work.study, *model, *beside), "result")
