from pathlib import Path

import numpy as np
import pytest

from cedant.fitting import fit_line
from cedant.inputs import LineHistory
from cedant.study import load_study


def _prepare(amounts, line=None, year=None, **history):
    """A study of one line, and its history; `year` holds each claim's."""
    study = load_study({"claims": {"file": "unread.csv"}, "lines": {"a": line or {}}})
    if year is not None:
        span = range(min(year), max(year) + 1)
        history = {"year": np.array(year), "observed": dict.fromkeys(span, 1.0)} | history
    history.setdefault("years", sum(history.get("observed", {0: 1.0}).values()))
    return study, LineHistory("a", np.array(amounts, float), **history)


@pytest.fixture(scope="session")
def prepare():
    return _prepare


@pytest.fixture(scope="session")
def fit():
    return lambda *arguments, **history: fit_line(*_prepare(*arguments, **history))


@pytest.fixture(scope="session")
def thesis():
    return np.loadtxt(Path(__file__).parents[2] / "data/thesis/claims.csv", skiprows=1)


@pytest.fixture
def generator():
    return np.random.default_rng(7)
