from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pytest

from cedant.inputs import LineHistory
from cedant.runs.folders import cache
from cedant.runs.folders.artifacts import Artifact, save


@dataclass
class Plain:
    tables: dict

    def to_tables(self):
        return self.tables

    @classmethod
    def from_tables(cls, tables):
        return cls(tables)


VALUES = {"findings": 0.1 + 0.2, "Fire": 1e-300, "fire": np.inf}
FINDINGS = Plain({name: pa.table({"x": [value]}) for name, value in VALUES.items()})


def test_an_artifact_comes_back_exactly(tmp_path):
    loaded = save(FINDINGS, tmp_path).load()
    assert loaded is not FINDINGS
    assert loaded == FINDINGS
    assert list(loaded.tables) == ["findings", "Fire", "fire"]


def test_the_key_sees_data_settings_and_code(monkeypatch):
    history = LineHistory("a", np.arange(1.0, 5000.0))
    key = cache.content_key({"family": "pareto"}, history)
    assert key == cache.content_key({"family": "pareto"}, LineHistory("a", np.arange(1.0, 5000.0)))
    nudged = history.amount.copy()
    nudged[2500] = np.nextafter(nudged[2500], np.inf)
    others = [
        cache.content_key({"family": "pareto"}, replace(history, amount=nudged)),
        cache.content_key({"family": "pareto"}, replace(history, observed={2020: 1.0})),
        cache.content_key({"family": "burr"}, history),
    ]
    monkeypatch.setattr(cache, "code_digest", lambda: "another version")
    others.append(cache.content_key({"family": "pareto"}, history))
    assert len({key, *others}) == 5


def test_content_that_cannot_be_seen_is_refused():
    with pytest.raises(TypeError):
        cache.content_key(object())


def test_a_damaged_entry_is_computed_again(tmp_path):
    calls = []

    def fetch(name):
        target = tmp_path / "run" / name
        cache.reuse_or_compute(tmp_path / "cache", "k", target, lambda: calls.append(1) or FINDINGS)
        assert Artifact(target, Plain).load() == FINDINGS

    fetch("first")
    fetch("second")
    (tmp_path / "cache/k/findings.parquet").write_bytes(b"PAR1")
    (tmp_path / "cache/k/mine.txt").write_text("kept")
    fetch("third")
    assert (tmp_path / "cache/k/mine.txt").read_text() == "kept"
    assert len(calls) == 2
    assert cache.reused_in(tmp_path / "run") == ["second"]
