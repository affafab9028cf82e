"""The programmes that the page compares, and what it shows of them, in the report's blocks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from cedant.explore.outcomes import Appraisal, Outcome
from cedant.notation.formats import chance, rounded, short
from cedant.report.blocks import Blocks, Cell, Row, Section, Series, Table
from cedant.report.facts import Facts, bad_year
from cedant.report.first_screen import KeyFigure, Light
from cedant.report.labels import yes_no
from cedant.report.placing import brief_quote_table
from cedant.report.sections.other_programmes import frontier_figure
from cedant.report.sections.who_pays import towers, treaty_table
from cedant.report.sections.year_ahead import exceedance_curve, net_curve
from cedant.treaties.types.any_treaty import tower_from

CURRENT = "This programme"


@dataclass(frozen=True)
class SideBySide:
    """All programmes are judged by the appetite on the page."""

    facts: Facts
    current: Appraisal
    pinned: Sequence[Appraisal]
    others: Sequence[tuple[str, Appraisal]]  # the run's own programme, then its alternatives

    @property
    def columns(self) -> list[tuple[str, Appraisal]]:
        pins = ((f"Pin {number}", own) for number, own in enumerate(self.pinned, 1))
        return [(CURRENT, self.current), *pins, *self.others]

    @property
    def unmeasured(self) -> list[Appraisal]:
        return [own for _, own in self.columns if own.measured is None]

    @property
    def verdict(self) -> tuple[Light, str]:
        own, study = self.current.outcome, self.current.engine.study
        limits = list(zip(study.appetite, own.limits, strict=True))
        if not all(found.holds for found in own.limits):
            gap = max(found.capital_needed - limit.capital for limit, found in limits)
            extra = f": it takes {self.facts.money(gap)} more capital" if gap > 0.0 else ""
            return "red", f"The appetite does not hold{extra}."
        if not own.within_budget:
            over = self.facts.money(own.premium - (study.budget or 0.0))
            return "red", f"The premium is {over} over budget."
        if any(
            limit.measure == "var" and (found.predictive or 0.0) > limit.probability
            for limit, found in limits
            if limit.basis == "fitted"
        ):
            but = "but not once estimation error is counted"
            return "amber", f"The appetite holds on the best estimate, {but}."
        return ("green", "The appetite holds.") if limits else ("", "")

    def key_figures(self) -> Iterator[KeyFigure]:
        own, (name, base) = self.current.outcome, self.others[0]
        for label, key in (
            ("Expected result", "expected_result"),
            ("Expected cost of the cover", "cost"),
            ("Capital needed", "capital"),
        ):
            now, then = getattr(own, key), getattr(base.outcome, key)
            yield KeyFigure(label, self._sum(now), f"{name}: {short(then, 3)}")
        for limit, found in zip(self.current.engine.study.appetite, own.limits, strict=True):
            if limit.measure == "tvar":
                label = f"Loss in {bad_year(limit.measure, limit.probability)}"
                detail = f"Limit {self.facts.money(limit.capital, 7)}"
                yield KeyFigure(label, self._sum(found.capital_needed), detail)
                continue
            fitted, predictive = chance(found.fitted).text, chance(found.predictive).text
            on_refits = limit.basis == "predictive" and predictive
            other = (
                f"As fitted: {fitted}" if on_refits else predictive and f"Predictive: {predictive}"
            )
            yield KeyFigure(
                f"Chance of losing over {short(limit.capital, 7)}",
                predictive if on_refits else fitted,
                ". ".join(filter(None, (f"Limit {chance(limit.probability)}", other))),
            )

    def section(self) -> Section:
        return Section.of("", self._blocks())

    def _blocks(self) -> Blocks:
        facts, own = self.facts, self.current.outcome
        appetite = self.current.engine.study.appetite
        if math.isfinite(facts.result.total.premium):
            fitted, predictive = self.current.curves
            nets = [
                Series(self.others[0][0], "net", net_curve(facts) if facts.bought else []),
                Series(CURRENT, "ceded", fitted),
                Series("The same, predictive", "ceded", predictive, "dashes"),
            ]
            yield exceedance_curve(facts, appetite, nets)
        if facts.result.frontier[1:]:
            pins = [(pin.outcome.capital, pin.outcome.expected_result) for pin in self.pinned]
            here = [(own.capital, own.expected_result)]
            marks = [
                Series("Pins", "data", pins, "diamond"),
                Series(CURRENT, "ceded", here, "ring"),
            ]
            limit = appetite[facts.result.appetite.index(facts.limit)] if facts.limit else None
            yield frontier_figure(facts, limit, marks)
        yield towers(facts, own.treaties)
        yield self._table()
        yield treaty_table(facts, own.treaties)
        yield replace(brief_quote_table(facts), title="Quotes, as the run found them")

    def _table(self) -> Table:
        cells = {name: self._column(own.outcome) for name, own in self.columns}
        labels = dict.fromkeys(label for column in cells.values() for label in column)
        rows: list[Row] = [
            {"Figure": label, **{name: column.get(label) for name, column in cells.items()}}
            for label in labels
        ]
        risk = self.current.risk
        note = (
            f"Capital needed is the loss of {bad_year(risk.measure, 1.0 - risk.level)}"
            f"{', with estimation error counted' if risk.basis == 'predictive' else ''}. A "
            "predictive chance counts the error of the fitted models."
        )
        return Table("Side by side", rows, note)

    def _column(self, own: Outcome) -> dict[str, Cell]:
        study = self.current.engine.study
        cells: dict[str, Cell] = {
            "Reinsurance premium": rounded(own.premium),
            "Expected cost": rounded(own.cost),
            "Expected result": rounded(own.expected_result),
            "Capital needed": rounded(own.capital),
        }
        for limit, found in zip(study.appetite, own.limits, strict=True):
            event = f"Chance of losing over {short(limit.capital, 7)}"
            cells[f"{event}, fitted"] = chance(found.fitted)
            if found.predictive is not None:
                cells[f"{event}, predictive"] = chance(found.predictive)
        if study.constraints:
            cells["Limits hold"] = yes_no(own.holds)
        covers: dict[str, list[str]] = {}
        for place, treaty in self.facts.bought_in(own.treaties):
            covers.setdefault(f"Cover: {place}", []).extend(
                layer.main_terms().replace(" xs ", "\xa0xs\xa0") for layer in tower_from(treaty)
            )
        return cells | {place: "; ".join(texts) for place, texts in covers.items()}

    def _sum(self, amount: float) -> str:
        return self.facts.money(amount) if math.isfinite(amount) else rounded(amount).text or "none"
