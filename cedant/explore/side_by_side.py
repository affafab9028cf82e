"""The verdict, key figures, tables and charts with which the page compares programmes.

They are made of the report's blocks, so that the page shows them as the report does.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

from cedant.analysis.pricing.underwriting_account import account_of
from cedant.criteria.criterion import SOLVENCY_2, Risk
from cedant.explore.outcomes import Outcome
from cedant.notation.formats import (
    as_written,
    chance,
    exact,
    percent_below,
    rounded,
    rounded_up,
    short,
    tenths,
)
from cedant.report.blocks import (
    Blocks,
    Cell,
    ChartAxis,
    Figure,
    Plot,
    ReportSection,
    Row,
    Series,
    Table,
)
from cedant.report.facts import Facts, bad_year
from cedant.report.first_screen import KeyFigure, Light, fails_with_error
from cedant.report.labels import yes_no
from cedant.report.placing import brief_quote_table
from cedant.report.sections.other_programmes import frontier_figure
from cedant.report.sections.who_pays import towers, treaty_table
from cedant.results.programmes import LimitResult
from cedant.study import Study

CURRENT, FIGURE = "This programme", "Figure"  # the headings of the table's two fixed columns
_BASES = {"fitted": "best estimate", "predictive": "with estimation error"}


class Column(NamedTuple):
    """One programme of the comparison. `outcome` is None while it is being measured."""

    name: str
    outcome: Outcome | None


@dataclass(frozen=True)
class SideBySide:
    """The programme in the fields (`current`) beside the run's, the alternatives and the pins.

    All are judged by the limits of `study`, which are the limits on the page.
    """

    facts: Facts
    study: Study
    current: Outcome
    others: Sequence[Column]  # the run's own programme, then its alternatives
    pinned: Sequence[Column]
    known_warnings: Sequence[str]  # on the run's own programme, under the run's own limits

    @property
    def columns(self) -> list[Column]:
        return [Column(CURRENT, self.current), *self.others, *self.pinned]

    @property
    def new_warnings(self) -> list[str]:
        """The warnings on the current programme that the run's own programme does not have."""
        return [warning for warning in self.current.warnings if warning not in self.known_warnings]

    @property
    def verdict(self) -> tuple[Light, str]:
        """Whether the current programme meets the limits, as a traffic light and in a sentence."""
        current, limits = self.current, self.current.limits
        if not all(limit.holds for limit in limits):
            gap = rounded_up(max(limit.capital_needed - limit.capital for limit in limits))
            extra = f": it takes {self.facts.money(gap)} more capital" if gap > 0.0 else ""
            return "red", f"The appetite does not hold{extra}."
        if (minimum := self.study.solvency.limit) and not current.met[len(limits)]:
            ratio, bound = percent_below(current.solvency_ratio), as_written(minimum.ratio)
            return "red", f"The solvency ratio of {ratio} is below its limit of {bound}."
        if not current.holds:
            over = self.facts.money(current.premium - (self.study.budget or 0.0))
            return "red", f"The premium is {over} over budget."
        holds = "The appetite holds" if len(limits) == len(current.met) else "The limits hold"
        if self.new_warnings:
            return (
                "amber",
                f"{holds}, but see the warnings." if current.met else "See the warnings.",
            )
        if any(limit.basis == "fitted" and fails_with_error(limit) for limit in limits):
            but = "but not once estimation error is counted"
            return "amber", f"The appetite holds on the best estimate, {but}."
        return ("green", f"{holds}.") if current.met else ("", "")

    def key_figures(self) -> Iterator[KeyFigure]:
        """The large figures at the top of the page, each beside the run's figure or its limit."""
        (name, run_outcome), risk = self.others[0], self.current.risk

        def amounts(outcome: Outcome) -> tuple[float, ...]:
            return outcome.expected_result, outcome.cost, outcome.capitals[risk]

        labels = ("Expected result", "Expected cost of the cover", self._capital_label(risk))
        before = (
            [f"{name}: {short(amount, 3)}" for amount in amounts(run_outcome)]
            if run_outcome
            else [""] * 3
        )
        yield from map(KeyFigure, labels, map(self._amount_text, amounts(self.current)), before)
        for limit in self.current.limits:
            (label, figure), *on_other_basis = self._on_limit(limit).items()
            if limit.measure == "tvar":
                bound = f"Limit {self.facts.money(limit.capital, 7)}"
                yield KeyFigure(label, self._amount_text(limit.capital_needed), bound)
                continue
            basis = _BASES["fitted" if limit.basis == "predictive" else "predictive"].capitalize()
            details = [
                f"Limit {chance(limit.probability)}",
                *(f"{basis}: {value}" for _, value in on_other_basis),
            ]
            yield KeyFigure(label, str(figure), ". ".join(details))

        if self.current.solvency_ratio is not None:
            details = (
                [f"{name}: {percent_below(run_outcome.solvency_ratio)}"] if run_outcome else []
            )
            if minimum := self.study.solvency.limit:
                details.insert(0, f"Limit {as_written(minimum.ratio)}")
            ratio = percent_below(self.current.solvency_ratio).text
            yield KeyFigure("Solvency ratio", ratio, ". ".join(details))

    def section(self) -> ReportSection:
        """The tables and charts under the key figures."""
        return ReportSection.of("", self._blocks())

    def _blocks(self) -> Blocks:
        yield self._table()
        if math.isfinite(self.facts.result.total.premium):
            yield self._curves()
        yield self._frontier()
        yield self._differences()
        yield towers(self.facts, self.current.treaties)
        yield treaty_table(self.facts, self.current.treaties)
        yield self._panel()
        quotes = brief_quote_table(self.facts)
        note = "They are under the run's own limits and terms, and do not follow the fields."
        yield replace(quotes, title="Quotes, as the run found them", note=f"{note} {quotes.note}")

    def _basis(self, basis: str) -> str:
        """The words after a figure's name that say whether it counts estimation error.

        A run without resamples needs none.
        """
        return f", {_BASES[basis]}" if self.facts.resampled else ""

    def _capital_label(self, risk: Risk) -> str:
        basis = ", standard formula" if risk == SOLVENCY_2 else self._basis(risk.basis)
        return f"Capital needed{basis}"

    def _on_limit(self, limit: LimitResult) -> dict[str, Cell]:
        """By label, the figure that a limit is judged by.

        For a limit on the VaR, this is a chance, and the same chance on the other basis (fitted or
        predictive) follows it.
        """
        if limit.measure == "tvar":
            label = f"Loss in {bad_year(limit.measure, limit.probability)}"
            return {label + self._basis(limit.basis): rounded(limit.capital_needed)}
        chances = {"fitted": limit.achieved, "predictive": limit.predictive}
        event = f"Chance of losing over {short(limit.capital, 7)}"
        return {
            event + self._basis(basis): chance(chances[basis])
            for basis in dict.fromkeys((limit.basis, *chances))
            if chances[basis] is not None
        }

    def _curves(self) -> Figure:
        """The chart of the chance of a worse result, for the current programme and the run's.

        The curves are on the basis of the limit that binds, and only limits on that basis are
        marked.
        """
        binding = next((n for n, limit in enumerate(self.current.limits) if limit.binding), 0)
        risk, (name, run_outcome) = (self.study.risks or [Risk()])[binding], self.others[0]
        corners = [
            (-limit.capital, limit.probability)
            for limit in self.study.appetite
            if limit.measure == "var" and (limit.basis == risk.basis or not self.facts.resampled)
        ]
        hint = " A limit holds if the curve passes through or under its diamond." if corners else ""
        return Figure(
            f"The year's result{self._basis(risk.basis)}",
            f"The chance of a year that ends worse than each result, premium less claims.{hint}",
            Plot(
                self.facts.axis("Technical result"),
                ChartAxis("Chance of a worse result", "percent", log=True),
                [
                    Series(name, "net", run_outcome.curves[risk] if run_outcome else []),
                    Series(CURRENT, "ceded", self.current.curves[risk]),
                    Series("Appetite", "limit", corners, "diamond"),
                ],
            ),
        )

    def _frontier(self) -> Figure | str:
        """The run's frontier, with the current and the pinned programmes marked on it.

        The frontier is not worked out anew, so the marks use the run's measure of capital. If the
        page's limits no longer use that measure, a sentence says so instead.
        """
        result = self.facts.result
        if not (
            result.frontier[1:]
            and (objective := result.objective)
            and objective.measure
            and objective.level
        ):
            return ""
        key = (objective.measure, objective.level, objective.basis or "fitted")
        if not (risk := next((risk for risk in self.current.capitals if risk == key), None)):
            return (
                f"The run's frontier is left out: it is for the loss of {self.facts.bad_year}, "
                "which the appetite on this page no longer asks about."
            )

        def marks(*columns: Column) -> list[tuple[float, float]]:
            return [
                (outcome.capitals[risk], outcome.expected_result)
                for _, outcome in columns
                if outcome
            ]

        limits = (limit for limit in self.study.appetite if limit.risks() == (risk,))
        marked = [
            Series(
                ", ".join(pin.name for pin in self.pinned), "data", marks(*self.pinned), "diamond"
            ),
            Series(CURRENT, "ceded", marks(self.columns[0]), "ring"),
        ]
        limit = min(limits, key=lambda limit: limit.capital, default=None)
        figure = frontier_figure(self.facts, limit, marked)
        basis = "" if risk == SOLVENCY_2 else self._basis(risk.basis)
        return replace(figure, title=f"The run's frontier{basis}")

    def _table(self) -> Table:
        cells = {name: outcome and self._figures(outcome) for name, outcome in self.columns}
        rows: list[Row] = [
            {
                FIGURE: label,
                **{name: column[label] if column else "…" for name, column in cells.items()},
            }
            for label in self._figures(self.current)
        ]
        risk = self.current.risk
        capital = f"the loss of {bad_year(risk.measure, 1.0 - risk.level)}"
        note = (
            f"Capital needed is {'the Solvency II requirement' if risk == SOLVENCY_2 else capital}."
        )
        if self.current.error > 0.0:
            note += f" Its numerical error here is about {self.facts.money(self.current.error, 1)}."
        note += " Expected figures are best estimates." if self.facts.resampled else ""
        return Table("Side by side", rows, note)

    def _figures(self, outcome: Outcome) -> dict[str, Cell]:
        """One programme's column of the table, by the label of each row."""
        risk, total = self.current.risk, self.facts.result.total
        treaties = [treaty for _, treaty in self.facts.bought_in(outcome.treaties)]
        total = total.model_copy(update={"expected_result": outcome.expected_result})
        cells: dict[str, Cell] = {
            "Reinsurance premium": rounded(outcome.premium),
            "Expected cost": rounded(outcome.cost),
            "Expected result": rounded(outcome.expected_result),
            "Expected combined ratio": tenths(account_of(total, treaties).net.combined_ratio),
            self._capital_label(risk): rounded(outcome.capitals[risk]),
        }
        for limit in outcome.limits:
            cells |= self._on_limit(limit)
        if outcome.solvency_ratio is not None:
            cells["Solvency ratio"] = percent_below(outcome.solvency_ratio)
        return cells | ({"Limits hold": yes_no(outcome.holds)} if outcome.met else {})

    def _differences(self) -> Table:
        """The covers in which each programme differs from the run's, layer by layer."""
        (name, run_outcome), rows = self.others[0], list[Row]()
        for programme, outcome in (self.columns[0], *self.pinned, *self.others[1:]):
            if not (run_outcome and outcome):
                continue
            for place in {**run_outcome.covers, **outcome.covers}:
                run_covers, covers = (
                    Counter(compared.covers.get(place, ())) for compared in (run_outcome, outcome)
                )
                line = self.facts.name_of(*place)
                rows += [
                    {"Programme": programme, "Line": line, "Buys": added, "In place of": dropped}
                    for added, dropped in zip_longest(
                        (covers - run_covers).elements(),
                        (run_covers - covers).elements(),
                        fillvalue="nothing",
                    )
                ]
        return Table("What differs", rows, f"Each cover that differs from those of “{name}”.")

    def _panel(self) -> Table:
        """Each reinsurer's premium and expected recovery under the current programme."""
        layers = [layer for _, layer in self.facts.layers(self.current.treaties) if layer.bought]
        rows: list[Row] = []
        for name in dict.fromkeys(name for layer in layers for name in layer.panel):
            signed = [layer for layer in layers if name in layer.panel]
            shares = [(layer.panel[name] / sum(layer.panel.values()), layer) for layer in signed]
            rating = reinsurer.rating if (reinsurer := self.study.reinsurers.get(name)) else None
            rows.append(
                {
                    "Reinsurer": name,
                    "Rating": f"step {rating}" if isinstance(rating, int) else rating,
                    "Covers signed": exact(len(signed)),
                    "Premium": rounded(sum(share * layer.premium for share, layer in shares)),
                    "Expected recovery": rounded(
                        sum(share * layer.expected_recovery for share, layer in shares)
                    ),
                }
            )
        return Table("The panel", rows, "Each reinsurer's lines on all treaties of this programme.")

    def _amount_text(self, amount: float) -> str:
        """An amount as a key figure shows it, even if it is not finite."""
        return self.facts.money(amount) if math.isfinite(amount) else rounded(amount).text or "none"
