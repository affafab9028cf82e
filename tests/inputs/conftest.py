import pytest

from cedant.errors import StudyError
from cedant.inputs import ingest
from cedant.study import load_study

STATED = {
    "frequency": {"family": "poisson", "mean": 1},
    "severity": {"family": "exponential", "scale": 1},
}


@pytest.fixture
def stated():
    return STATED


@pytest.fixture
def read(tmp_path):
    """Ingests a text as claims.csv; keywords go under `claims`, and `study` holds other keys."""

    def read(text, study=None, **claims):
        path = tmp_path / "claims.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        ledger = ingest(load_study({"claims": {"file": path} | claims} | (study or {})))
        rows, amounts = ledger.summary.rows, ledger.summary.amounts
        assert rows.read == rows.used + rows.set_aside
        assert rows.set_aside == len(ledger.set_aside)
        assert amounts.read == pytest.approx(amounts.used + amounts.set_aside)
        assert amounts.used == pytest.approx(sum(h.amount.sum() for h in ledger.lines.values()))
        return ledger

    return read


@pytest.fixture
def refusal(read):
    def refusal(text, study=None, **claims):
        with pytest.raises(StudyError) as caught:
            read(text, study, **claims)
        assert caught.value.cure
        return str(caught.value)

    return refusal
