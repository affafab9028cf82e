"""One task for each step of the computation: it loads its inputs, and keeps its output."""

from cedant import steps
from cedant.claims import Ledger
from cedant.findings import Findings
from cedant.fitting import LineFit, fit_inputs
from cedant.result import Result
from cedant.runs.artifacts import Artifact, load_all

from .shared import Workspace, step

Claims, Fit, Found = Artifact[Ledger], Artifact[LineFit], Artifact[Findings]


@step("Reading the claims")
def ingest_claims(work: Workspace) -> Claims:
    ledger = steps.ingest(work.study, work.inputs)
    steps.check(work.study, ledger)
    return work.keep(ledger, "ledger")


@step()
def fit_line(work: Workspace, line: str, ledger: Claims) -> Fit:
    history = ledger.load().lines[line]
    inputs = fit_inputs(work.study, line), history
    return work.reuse(LineFit, lambda: steps.fit_line(work.study, history), inputs, "fit", line)


@step()
def discretize(work: Workspace, line: str, fit: Fit) -> Found:
    return work.keep(steps.discretize(work.study, fit.load()), "lattices", line)


@step()
def aggregate_line(work: Workspace, line: str, fit: Fit, lattices: Found) -> Found:
    return work.keep(steps.aggregate_line(work.study, fit.load(), lattices.load()), "loss", line)


@step("Aggregating across lines")
def aggregate_lines(work: Workspace, fits: list[Fit], losses: list[Found]) -> Found:
    return work.keep(steps.aggregate_lines(work.study, load_all(fits), load_all(losses)), "gross")


@step("Optimising the programme")
def optimise(work: Workspace, fits: list[Fit], gross: Found) -> Found:
    return work.keep(steps.optimise(work.study, load_all(fits), gross.load()), "decision")


@step("Gathering the evidence")
def explain(work: Workspace, fits: list[Fit], gross: Found, decision: Found) -> Found:
    evidence = steps.explain(work.study, load_all(fits), gross.load(), decision.load())
    return work.keep(evidence, "evidence")


@step()
def assemble(
    work: Workspace, ledger: Claims, fits: list[Fit], findings: list[Found]
) -> Artifact[Result]:
    result = steps.assemble(work.study, ledger.load(), load_all(fits), *load_all(findings))
    return work.keep(result, "result")
