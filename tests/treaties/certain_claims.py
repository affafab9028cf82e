"""Studies whose year is certain, so that every figure can be worked by hand."""

import cedant
from tests.studies import discrete


def certain(count):
    return {"family": "binomial", "trials": count, "probability": 1}


def certain_claims(count, amount, **keys):
    return {"frequency": certain(count), "severity": discrete([amount], [1]), **keys}


def solve_line(line, *treaties, **keys):
    lines = {"fire": line | {"treaties": list(treaties)}}
    return cedant.solve(cedant.load_study({"lines": lines, "uncertainty": {"resamples": 0}} | keys))
