"""No listing is misread in silence, and what Cedant offers to paste gives the true claims."""

import numpy as np
import pytest
import yaml

from cedant.errors import StudyError
from cedant.inputs import ingest
from cedant.study import load_study
from tests.inputs.listings import LISTINGS
from tests.inputs.simulated_books import simulate


def is_true(ledger, listing):
    found = np.sort(np.concatenate([history.amount for history in ledger.lines.values()]))
    true = np.sort(listing.amounts)
    return len(found) == len(true) and np.allclose(found, true, rtol=0, atol=0.02)


def offered(error):
    """The readings in a refusal, as a user would paste them."""
    return [yaml.safe_load("#" + lines) for lines in error.cure.split("\n  #")[1:]]


@pytest.mark.parametrize("name", LISTINGS)
def test_listing(tmp_path, name):
    listing = LISTINGS[name](simulate(seed=1))
    files = listing.files if isinstance(listing.files, dict) else {"claims.csv": listing.files}
    for file, content in files.items():
        (tmp_path / file).write_bytes(content)

    def read(keys):
        return ingest(load_study({"claims": {"file": tmp_path / "*.csv"} | listing.given | keys}))

    if listing.outcome == "stops":
        with pytest.raises(StudyError, match=listing.word) as caught:
            read({})
        assert any(is_true(read(keys), listing) for keys in offered(caught.value))
        return
    ledger = read({})
    assert listing.word in " ".join(ledger.warnings)
    if listing.outcome == "clean":
        assert not ledger.warnings
    if listing.outcome == "warns":
        ledger = read(listing.keys)
    assert is_true(ledger, listing), ledger.warnings
    assert is_true(read(listing.keys | ledger.choices), listing)  # as `init` writes them
