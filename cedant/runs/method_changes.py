"""Every change of method since the first release, and the figures of a result that each moves.

A run's manifest names the changes that it was made with. The audit of a run that lacks one goes
by this list to tell a changed method from a changed run.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from cedant.fitting import LineFit
from cedant.results.study_result import StudyResult
from cedant.runs.compare import TREATIES, matches
from cedant.runs.folders.folder import RunFolder
from cedant.runs.tracking.metrics import KeyPath
from cedant.study.risk_rows import RiskFile
from cedant.study.schema import Line, Study


class MethodChange(NamedTuple):
    """Its figures are paths into the result, in which * is any one key. Each covers all below it.

    A replay takes the run's fits, resamples and programme from its folder. So the figures that are
    `stored` there must still come out as recorded, and only those `worked_out` anew need not.
    """

    name: str  # manifests hold it, so it never changes
    summary: str
    stored: tuple[str, ...] = ()
    worked_out: tuple[str, ...] = ()
    on_line: Callable[[Line], bool] = lambda line: True  # whose figures it moves
    concerns: Callable[[StudyResult], bool] = lambda result: True  # which runs it bears on at all
    # Where a stored fit, given with its line's number, is now read otherwise: as it was meant.
    as_meant: Callable[[LineFit, int], LineFit] = lambda fit, number: fit

    def moves(self, path: KeyPath, study: Study, in_replay: bool = False) -> bool:
        """Whether this figure of the study's result may come out otherwise since the change."""
        patterns = self.worked_out if in_replay else self.stored + self.worked_out
        return matches(path, patterns) and (path[0] != "lines" or self.on_line(study.line(path[1])))


def _chooses_a_severity(line: Line) -> bool:
    return line.severity is None or line.severity.family == "auto"


def _has_events_in_several_lines(result: StudyResult) -> bool:
    return sum(line.event is not None for line in result.lines.values()) > 1


def _reads_a_table(line: Line) -> bool:
    return bool(line.event_table or line.year_table) or isinstance(line.risks, RiskFile)


def _may_be_read_otherwise(result: StudyResult) -> bool:
    """Whether a listing's amount is a list of columns, or an unused column may now date it."""
    return any(
        " + " in file.columns.get("amount", "")
        or ("date" not in file.columns and len(file.roles) > len(file.columns))
        for file in (result.data.files if result.data else ())
    )


def _has_stated_attritional_losses(result: StudyResult) -> bool:
    return any(line.attritional and not line.attritional.fitted for line in result.lines.values())


def _with_events_of_its_own(fit: LineFit, number: int) -> LineFit:
    events = fit.history.event
    own = None if events is None else events + (number << 32)
    return replace(fit, history=replace(fit.history, event=own))


def _of_treaties(*keys: str) -> tuple[str, ...]:
    return tuple(f"{treaty}/{key}" for treaty in TREATIES for key in keys)


CHANGES = (
    MethodChange(
        "sums_of_tables",
        "Independent lines are added from their tables, which moves totals within their errors.",
    ),
    MethodChange(
        "lundberg_coefficient",
        "Lundberg's coefficient counts the rare years that it used to leave out.",
        worked_out=("ruin",),
    ),
    MethodChange(
        "search",
        "The search for the best programme takes other steps.",
        stored=("status", *_of_treaties("bought", "retained", "retention", "limit")),
        worked_out=(
            *("search", "frontier", "sensitivity/*/instead"),
            *(f"uncertainty/{key}" for key in ("reoptimised", "unsolved", "infeasible_share")),
            *_of_treaties(
                "intervals/retention", "intervals/retained", "intervals/not_bought_share"
            ),
        ),
    ),
    MethodChange(
        "auto_severity",
        "`auto` has more candidates, and chooses among them with a prior on the tail.",
        stored=("lines/*/severity", "lines/*/frequency"),
        on_line=_chooses_a_severity,
    ),
    MethodChange(
        "resampling",
        "Resamples are drawn from the posterior of all the models that carry weight.",
        stored=(
            *("lines/*/intervals", "groups/*/intervals", "total/intervals"),
            *(f"appetite/*/{key}" for key in ("predictive", "achieved_interval")),
            *_of_treaties("intervals"),
        ),
    ),
    MethodChange(
        "shared_events",
        "An event that the claims show in several lines now hits them together.",
        stored=("groups/*/gross", "groups/*/net", "total/gross", "total/net"),
        concerns=_has_events_in_several_lines,
        as_meant=_with_events_of_its_own,
    ),
    MethodChange(
        "mixture_margin",
        "`auto` no longer favours a mixture that is mostly Pareto.",
        stored=("lines/*/severity", "lines/*/frequency"),
        on_line=_chooses_a_severity,
    ),
    MethodChange(
        "column_accounts",
        "More is said of the columns that a listing leaves unused.",
        worked_out=("data/files/*/roles",),
    ),
    MethodChange(
        "listing_readings",
        "Half-years are dates, and a list of paid and reserve columns keeps its running totals.",
        stored=("lines/*/claims", "lines/*/severity", "lines/*/frequency"),
        worked_out=("data",),
        concerns=_may_be_read_otherwise,
    ),
    MethodChange(
        "table_readings",
        "Loss tables and risk profiles are read under the guards of a listing.",
        stored=("lines/*/gross", "lines/*/frequency"),
        worked_out=("data/tables",),
        on_line=_reads_a_table,
    ),
    MethodChange(
        "as_if_attritional",
        "Stated attritional losses enter the as-if years without the large claims' development.",
        worked_out=tuple(f"as_if/*/{key}" for key in ("gross", "recovered", "net", "result")),
        concerns=_has_stated_attritional_losses,
    ),
)


def changes_since(run: RunFolder) -> list[MethodChange]:
    """Those that bear on the run, and that its manifest does not name."""
    made_with, result = run.manifest().methods, run.result()
    return [own for own in CHANGES if own.name not in made_with and own.concerns(result)]
