"""The first screen of a report, which gives the decision in sentences that a director can read."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

from cedant.analysis.caveats.stakes import caveats
from cedant.notation.formats import (
    as_written,
    chance,
    counted,
    listed,
    odds,
    percent,
    percent_below,
    rounded_up,
)
from cedant.report.facts import Facts, bad_year
from cedant.report.plain_warnings import plain_warnings
from cedant.report.sections.basis import numerical_error
from cedant.report.sections.size_and_accuracy import adequacy_answers
from cedant.report.sections.solvency_ratio import ratio_sentence
from cedant.report.sections.the_question import conflict_sentence, reasons
from cedant.results.programmes import ComparedProgramme, LimitResult
from cedant.results.year_loss import ReturnPeriod
from cedant.treaties.treaty import in_plain_words
from cedant.treaties.types.any_treaty import tower_from
from cedant.work.caching import cached_property

_BELOW_A_SAMPLE = 1e-5  # a chance that sampled years are too few to tell
_PROGRAMME_TITLES = {"optimal": "What to buy", "infeasible": "What comes closest"}
_LIMIT_NAMES = {
    "appetite": "the risk appetite",
    "solvency": "the solvency ratio",
    "budget": "the budget",
}

Light = Literal["green", "amber", "red", ""]  # a traffic light; empty if there is nothing to judge


class KeyFigure(NamedTuple):
    """One of the large figures at the top of a page, with a line of detail under it."""

    label: str
    value: str
    detail: str = ""


class Purchase(NamedTuple):
    """One treaty that is bought, in words."""

    place: str
    cover: str  # what the reinsurer takes
    premium: str


class FirstScreen:
    """The sentences and key figures with which the page, the workbook and every summary open.

    `light` and `appetite` say whether the limits hold, and `warnings` has every warning in full.
    """

    def __init__(self, facts: Facts) -> None:
        self.facts, self.result, self.money = facts, facts.result, facts.money
        self.currency, year = self.result.currency, self.result.year
        self.title = self.result.name + (f", treaty year {year}" if year else "")
        self.title += " (what-if)" if facts.based_on else ""
        self.programme_title = _PROGRAMME_TITLES.get(self.result.status, "The programme")
        self.purchases = [
            Purchase(
                place, in_plain_words(tower_from(treaty), self.currency), self.money(treaty.premium)
            )
            for place, treaty in facts.bought
        ]
        self.warnings = [caveat.text for caveat in caveats(self.result)]
        self.light, self.appetite = self._appetite()
        self._premium = sum(treaty.premium for _, treaty in facts.bought)

    @property
    def headline(self) -> str:
        """The decision in one sentence, such as "Buy 2 reinsurance treaties for 1.2m"."""
        status, count = self.result.status, len(self.purchases)
        if not self.result.lines:
            return next(iter(self.answers.values())).partition(". ")[0] + "."
        if status == "infeasible":
            return f"No programme meets {listed(self._limits_to_blame)}."
        if status == "no_reinsurance_needed":
            if self.result.solvency and not self.facts.special_objective:
                return "Buy no reinsurance: the limits hold without it."
            if self.facts.special_objective or not self.result.appetite:
                within = " within the budget" if self.result.budget else ""
                return f"Buy no reinsurance: no cover on offer{within} is worth its price."
            return "Buy no reinsurance: the risk appetite holds without it."
        if status == "optimal":
            what = "one reinsurance treaty" if count == 1 else f"{count} reinsurance treaties"
            return f"Buy {what} for {self.money(self._premium)}."
        if self.result.appetite or self.result.solvency:
            subject = "With the stated programme" if count else "Without reinsurance"
            solvency = self.result.solvency
            limits_hold = all(limit.holds for limit in self.result.appetite)
            if solvency and not (solvency.holds and self.result.appetite):
                outcome = "holds" if solvency.holds else "is missed"
                return f"{subject}, the solvency ratio {outcome}."
            return f"{subject}, the risk appetite {'holds' if limits_hold else 'is broken'}."
        if count:
            return f"The stated programme has a premium of {self.money(self._premium)}."
        if math.isinf(mean := self.result.total.gross.mean):
            return "The year's claims have no finite expected cost."
        return f"The year's claims are expected to cost {self.money(mean)}."

    @property
    def key_figures(self) -> list[KeyFigure]:
        return list(self._key_figures()) if self.result.lines else []

    @property
    def answers(self) -> dict[str, str]:
        """A short answer to each question that the result can answer, by the question."""
        if not self.result.lines:
            return adequacy_answers(self.facts)
        answers = {
            "What would have to give": conflict_sentence(self.facts),
            "Why this programme": " ".join(reasons(self.facts)),
            "What it costs": self._cost() if self.purchases else "",
            "What it does to a bad year" if self.purchases else "A bad year": self._bad_year(),
            "Whether the appetite holds": " ".join(map(self.on_limit, self.result.appetite)),
            "The solvency ratio": ratio_sentence(self.facts),
            "How sure that is": " ".join(self._confidence()),
        }
        return {question: text for question, text in answers.items() if text}

    @cached_property
    def cautions(self) -> list[str]:
        """The few warnings with the most money at stake, in plain words."""
        return plain_warnings(self.facts)

    @property
    def _limits_to_blame(self) -> list[str]:
        """The kinds of limit that stand in the way. If no conflict is stored, all are named."""
        result = self.result
        blamed = {conflict.limit.partition(".")[0] for conflict in result.conflicts}
        blamed = blamed or {key for key in _LIMIT_NAMES if getattr(result, key)}
        return [name for key, name in _LIMIT_NAMES.items() if key in blamed]

    def _appetite(self) -> tuple[Light, str]:
        """Whether the limits hold, as a traffic light and in a sentence."""
        limits, budget = self.result.appetite, self.result.budget
        if self.result.conflicts[1:]:
            return "red", "The limits conflict."
        if (
            (solvency := self.result.solvency)
            and not solvency.holds
            and all(limit.holds for limit in limits)
        ):
            return "red", f"The solvency ratio is only {percent_below(solvency.ratio)}."
        if budget and not budget.holds and all(limit.holds for limit in limits):
            return "red", f"The premium is {self.money(budget.spent - budget.amount)} over budget."
        if not limits:
            return ("green", "The solvency ratio holds.") if solvency else ("", "")
        if not all(limit.holds for limit in limits):
            gap = max(limit.capital_needed - limit.capital for limit in limits)
            extra = f": it takes {self.money(rounded_up(gap))} more capital" if gap > 0.0 else ""
            return "red", f"The appetite does not hold{extra}."
        if any(limit.basis == "fitted" and fails_with_error(limit) for limit in limits):
            but = "but not once estimation error is counted"
            return "amber", f"The appetite holds on the best estimate, {but}."
        if self.facts.resampled:
            return "green", "The appetite holds, also with estimation error counted."
        return "green", "The appetite holds under the study's models."

    @property
    def _unreinsured(self) -> ComparedProgramme:
        """The figures without reinsurance, or the programme's own if no such row is compared."""
        rows = self.result.comparison
        return next((row for row in rows if row.programme == "none"), rows[0])

    @property
    def _gross_capital(self) -> float:
        """The capital needed without reinsurance, or NaN if the study measures none."""
        needed = self._unreinsured.capital_needed
        return math.nan if needed is None else needed

    @property
    def _rare_year(self) -> ReturnPeriod:
        """The longest return period of at most 200 years, for a study that names no bad year."""
        return [row for row in self.result.return_periods if row.years <= 200][-1]

    def _key_figures(self) -> Iterator[KeyFigure]:
        def beside(label: str, net: float, gross: float, basis: str = "") -> KeyFigure:
            detail = f"{self._amount_text(gross)} without reinsurance" if self.purchases else ""
            return KeyFigure(label, self._amount_text(net), (detail + basis).removeprefix(", "))

        total, limit, year = self.result.total, self.facts.limit, self.facts.bad_year
        programme, objective = self.result.comparison[0], self.facts.special_objective
        basis = self.facts.capital_basis
        if self.purchases:
            detail = (
                ""
                if math.isnan(programme.cost)
                else f"{self._amount_text(programme.cost)} after expected recoveries"
            )
            if self.result.budget:
                detail = f"Budget {self._amount_text(self.result.budget.amount)}. {detail}"
            yield KeyFigure("Reinsurance premium", self._amount_text(self._premium), detail)
        if not (self.purchases and self.facts.capital_words):
            yield beside("Expected claims", total.net.mean, total.gross.mean)
        if not math.isnan(total.expected_result):
            yield beside(
                "Expected result", total.expected_result, self._unreinsured.expected_result
            )
        if self.facts.measures_solvency and programme.capital_needed is not None:
            yield beside("Solvency II requirement", programme.capital_needed, self._gross_capital)
        elif year is None or programme.capital_needed is None:
            row = self._rare_year
            yield beside(f"Claims in a 1 in {row.years:,} year", row.net, row.gross)
        elif objective:
            yield beside("Capital needed", programme.capital_needed, self._gross_capital, basis)
        else:
            yield beside(
                f"Result in {year}", -programme.capital_needed, -self._gross_capital, basis
            )
        if objective and objective.value != objective.capital:
            yield beside(objective.label, objective.value, self._unreinsured.objective_value or 0.0)
        elif limit and limit.measure == "var":
            basis = self.facts.basis_words(limit.basis == "predictive")
            detail = f"Limit {chance(limit.probability)}{basis}"
            if limit.basis == "fitted" and self.facts.resampled:
                detail += f". With estimation error: {chance(limit.predictive, 2)}"
            label = f"Chance of losing over {self.money(limit.capital, 7)}"
            yield KeyFigure(label, chance(self.facts.judged_chance(limit)).text, detail)
        if programme.solvency_ratio is not None:
            solvency, gross = self.result.solvency, percent_below(self._unreinsured.solvency_ratio)
            details = [f"Minimum {as_written(solvency.minimum_ratio)}"] if solvency else []
            details += [f"{gross} without reinsurance"] if self.purchases else []
            ratio = percent_below(programme.solvency_ratio)
            yield KeyFigure("Solvency ratio", ratio.text, ". ".join(details))

    def _amount_text(self, amount: float) -> str:
        """An amount as a key figure shows it: "infinite", where a sentence has "an infinite
        amount".
        """
        if math.isfinite(amount):
            return self.money(amount)
        return "undefined" if math.isnan(amount) else "infinite" if amount > 0 else "minus infinity"

    def _cost(self) -> str:
        """The answer on what the programme costs: its premium, and what comes back on average."""
        cost, bought = self.result.comparison[0].cost, [treaty for _, treaty in self.facts.bought]
        text = f"The premium is {self.money(self._premium)}"
        written = self.result.total.pricing.gross_premium
        if 0.0 < (share := self._premium / (written or math.inf)) < math.inf:
            text += f", or {percent(share, 2)} of the premium as written"
        recovered = sum(treaty.expected_recovery for treaty in bought)
        text += f". Reinsurers pay back {self.money(recovered)} in an average year"
        if commission := sum(treaty.expected_commission or 0.0 for treaty in bought):
            text += f", and {self.money(commission)} in commission"
        if math.isfinite(cost):
            change = "lowers" if cost >= 0.0 else "raises"
            text += f", so the cover {change} the expected result by {self.money(abs(cost))}"
            if any(treaty.reinstatement_premium for treaty in bought):
                text += ", counting the premiums to renew it after large claims"
        return f"{text}."

    def _bad_year(self) -> str:
        """The answer on how a bad year ends, without reinsurance and with it."""
        year, capital = self.facts.bad_year, self.result.comparison[0].capital_needed
        if year is None or capital is None:
            row = self._rare_year
            net = f" Net of reinsurance, that is {self.money(row.net)}." if self.purchases else ""
            return f"A 1 in {row.years:,} year brings claims of {self.money(row.gross)}.{net}"
        gross, net = (
            f"a {'loss' if loss > 0.0 else 'profit'} of {self.money(abs(loss))}"
            for loss in (self._gross_capital, capital)
        )
        basis = self.facts.capital_basis
        if not self.purchases:
            return f"A{year[1:]} ends in {gross}{basis}."
        without = f"Without reinsurance, {year} ends in {gross}{basis}."
        return f"{without} With this programme it ends in {net}."

    def on_limit(self, limit: LimitResult, as_answer: bool = True) -> str:
        """A sentence on whether a limit holds, with the figure that it is judged by.

        With `as_answer`, the sentence opens with "Yes" or "No".
        """
        counted_in = ", with estimation error counted," if limit.basis == "predictive" else ""
        answer, side = ("Yes: the", "within") if limit.holds else ("No: the", "outside")
        answer = answer if as_answer else "The"
        if limit.measure == "tvar":
            loss = f"loss in {bad_year(limit.measure, limit.probability)}{counted_in}"
            amount, allowed = self.money(limit.capital_needed), self.money(limit.capital, 7)
            return f"{answer} {loss} is {amount}, {side} the limit of {allowed}."
        judged, allowed = odds(self.facts.judged_chance(limit)), odds(limit.probability)
        if self.result.total.net.method == "simulation" and limit.achieved < _BELOW_A_SAMPLE:
            judged = judged if limit.basis == "predictive" else "too small to measure"
        against = (
            f"just {side} the limit" if judged == allowed else f"{side} the limit of {allowed}"
        )
        event = f"{self.facts.losing(limit)} in a year"
        return f"{answer} chance of {event}{counted_in} is {judged}, {against}."

    def _confidence(self) -> Iterator[str]:
        """The pieces of the answer on how sure the figures are, to be joined by spaces."""
        result, limit = self.result, self.facts.limit
        counts = [line.claims.count for line in result.lines.values() if line.is_estimated]
        estimated = f"The models are estimated from {counted(sum(counts), 'past claim')}"
        if result.data and result.data.tables:
            yield "The catastrophe model's tables are taken as certain."
        if not counts:
            yield "The study states its models, so the figures are as good as those."
        elif limit and (limit.basis, limit.measure) == ("predictive", "var"):
            yield f"{estimated}. If those estimates were exact, the chance"
            yield f"would be {odds(limit.achieved, 2)}."
        elif limit and limit.predictive_capital is not None:
            yield f"{estimated}. Allowing for error in those estimates, that loss"
            yield f"is {self.money(limit.predictive_capital)}."
        elif self.facts.resampled and limit and limit.measure == "var":
            var_limits = (var_limit for var_limit in result.appetite if var_limit.measure == "var")
            worst = max(
                var_limits,
                key=lambda var_limit: (var_limit.predictive or 0.0) / var_limit.probability,
            )
            which = f" of {self.facts.losing(worst)}" if result.appetite[1:] else ""
            yield f"{estimated}. Allowing for error in those estimates, the chance{which}"
            yield f"is {odds(worst.predictive, 2)}."
        elif intervals := result.total.intervals:
            low, high = self.money(intervals.gross.mean.low), self.money(intervals.gross.mean.high)
            yield f"{estimated}, which put the expected claims between {low} and {high}."
        else:
            yield f"{estimated}; their error was not measured."
        if tried := self.facts.chances_if_wrong:
            case, achieved = tried[0]
            name = case.name if case.kind == "stress" else "another model of claim sizes"
            others = counted(len(tried), "other assumption")
            if limit and limit.basis == "predictive" and case.basis == "fitted":
                name += self.facts.basis_words(False)
            yield f"Of {others} tried, the worst ({name}) makes it {odds(achieved, 2)}."
        yield numerical_error(result.total)


def fails_with_error(limit: LimitResult) -> bool:
    """Whether the limit would be broken if estimation error were counted."""
    if limit.measure == "tvar":
        return (limit.predictive_capital or 0.0) > limit.capital
    return (limit.predictive or 0.0) > limit.probability
