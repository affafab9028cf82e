"""From the page's address to its content. Whatever has been worked out serves later requests."""

import json
import secrets
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from urllib.parse import parse_qsl, urlencode

from jinja2 import ChoiceLoader, PackageLoader

from cedant.errors import StudyError
from cedant.explore.controls import limit_controls, slot_controls
from cedant.explore.explored_run import ExploredRun
from cedant.explore.outcomes import Appraisal
from cedant.explore.proposal import BadField, Proposal
from cedant.explore.recorder import Recorder, Recording
from cedant.explore.side_by_side import CURRENT, SideBySide
from cedant.programme.layout import Layout
from cedant.report.labels import heading
from cedant.report.outputs.page import templates
from cedant.report.sections.other_programmes import own_name
from cedant.runs.folders.folder import RunFolder

Query = Sequence[tuple[str, str]]
Entries = tuple[tuple[str, str], ...]
PIN, MOST_PINS = "pin", 4


@dataclass
class View:
    """`faults` holds a message by field, and under "" one on the page as a whole."""

    proposal: Proposal
    pins: list[str]
    faults: dict[str, str] = field(default_factory=dict)
    table: SideBySide | None = None
    recording: Recording = field(default_factory=Recording)


class Explorer:
    def __init__(self, run: RunFolder, home: Path) -> None:
        self.run, self.recorder = ExploredRun(run), Recorder(run.path, home)
        self._nonce = secrets.token_urlsafe(16)
        loaders = [PackageLoader("cedant.explore"), PackageLoader("cedant.report")]
        self._page = templates().overlay(loader=ChoiceLoader(loaders)).get_template("explore.html")
        self._proposal = lru_cache(256)(lambda entries: Proposal(self.run, dict(entries)))
        self._appraisal = lru_cache(64)(self._appraise)
        # They work on separate accounts, so that a slider need not wait for a measurement.
        self._estimating, self._measuring = threading.Lock(), threading.Lock()
        self._unchanged = json.dumps(self._proposal(()).overrides)

    def page(self, query: Query) -> str:
        with self._estimating:
            view = self.view(query)
            proposal, table = view.proposal, view.table
            return self._page.render(
                view=view,
                run=self.run,
                limits=list(limit_controls(proposal)),
                slots=[slot_controls(proposal, choice) for choice in proposal.slots],
                unchanged=table and json.dumps(proposal.overrides) == self._unchanged,
                most_pins=MOST_PINS,
                nonce=self._nonce,
            )

    def view(self, query: Query) -> View:
        entries = tuple((key, text) for key, text in query if key != PIN)
        pins = [text for key, text in query if key == PIN][:MOST_PINS]
        view = View(proposal := self._proposal(entries), pins, proposal.faults())
        if view.faults:
            return view
        limits, pinned = tuple(proposal.limits.items()), []
        try:
            current = self._appraisal(entries)
        except BadField as error:
            view.faults[error.place] = f"{error.cause} {error.cure}"
            return view
        for number, pin in enumerate(pins, 1):
            try:
                pinned.append(self._appraisal((*parse_qsl(pin, keep_blank_values=True), *limits)))
            except BadField as error:
                view.faults[""] = f"Pin {number} is no programme. {error.cause} Remove it."
                return view
        others = [(own_name(self.run.facts), self._appraisal(limits))]
        for name in self.run.study.alternatives:
            taken = heading(name).startswith((CURRENT, "Pin ", "Figure", *dict(others)))
            others.append((f"“{name}”" if taken else heading(name), self._appraisal(limits, name)))
        view.table = SideBySide(self.run.facts, current, pinned, others)
        view.recording = self.recorder.of(proposal.overrides)
        return view

    def measure_one(self, query: Query) -> None:
        """The first programme on the page whose figures are still estimates."""
        with self._measuring:
            with self._estimating:
                table = self.view(query).table
            for appraisal in table.unmeasured[:1] if table else ():
                appraisal.measure()

    def optimise(self, query: Query) -> tuple[str, str]:
        """The new address's query, and what to say of it."""
        entries, holds = self._sound(query).with_the_rest_optimised()
        pins = [(key, text) for key, text in query if key == PIN]
        closest = "No programme with the terms that are held meets the limits. This comes closest."
        return urlencode([*entries.items(), *pins]), "The rest is optimised." if holds else closest

    def record(self, query: Query) -> None:
        self.recorder.start(self._sound(query).overrides)

    def _sound(self, query: Query) -> Proposal:
        with self._estimating:
            view = self.view(query)
        if view.faults:
            raise StudyError("A field is at fault.", "Mend it first.")
        return view.proposal

    def _appraise(self, entries: Entries, alternative: str | None = None) -> Appraisal:
        proposal = self._proposal(entries)
        engine = proposal.engine
        layout = engine.layout
        if alternative is not None:
            layout = Layout.of(engine.study, self.run.lines, alternative)
        appraisal = Appraisal(engine, layout, layout.fixed, self.run.risk)
        with proposal.blaming():
            _ = appraisal.estimated
        return appraisal
