"""A first study for a user's own claims."""

from typing import Any

import yaml

from cedant.claims.ledger import Ledger
from cedant.study import Study, resolved

_FEWEST_TO_FIT = 10
_CAPITAL_SHARE = 0.5  # of an average year's claims

_TERMS = """
# The figures below are placeholders. Replace them with your own.
appetite:
  # A year that loses more than `capital` may happen with at most this probability.
  - {{capital: {capital}, probability: 0.5%}}

defaults:                       # for every line that does not set the key itself
  premium: {{loading: 20%}}       # on the expected loss; or {{amount: ...}}
  treaties:
    - type: excess_of_loss
      retention: optimize       # or a number
      loading: 25%              # the reinsurer's, on the expected recovery
"""


def starter_study(name: str, file: str, study: Study, ledger: Ledger) -> str:
    """Commented YAML that runs as it is. `study` holds the settings that the claims needed."""
    summary, typed = ledger.summary, resolved(study)
    claims = typed["claims"] | {"file": file}
    found = [table["columns"] for table in summary["files"]]
    headed = all(table.get("header_row", True) for table in summary["files"])
    if headed and all(columns == found[0] for columns in found):
        named = {role: label for role, label in found[0].items() if not label.startswith("column ")}
        claims["columns"] = named | claims["columns"]
    text = _yaml({"name": name, "currency": summary["currency"] or study.currency})
    text += "\n" + _yaml({"claims": claims})
    if summary["years"] is None:
        text += "  years: 1                      # no dates: correct this to the years observed\n"
    hints = {
        "threshold": "10k              # if smaller claims were not recorded",
        "inflation": "3%               # brings past amounts to the treaty year",
    }
    text += "".join(f"  # {key}: {hint}\n" for key, hint in hints.items() if key not in claims)
    few = [
        line.name for line in ledger.lines.values() if len(set(line.amount[:1000])) < _FEWEST_TO_FIT
    ]
    if few:
        lines = {n: {"severity": {"family": "empirical"}} if n in few else {} for n in ledger.lines}
        text += "\n# `empirical` stands where claims are too few to fit. It allows none above the\n"
        text += "# largest seen, so state a severity before you rely on the result.\n"
        text += _yaml({"lines": lines})
    yearly = summary["amounts"]["used"] / (summary["years"] or 1.0)
    capital = float(f"{_CAPITAL_SHARE * yearly:.2g}")
    return text + _TERMS.format(capital=f"{capital:_.0f}" if capital >= 100 else f"{capital:g}")


def _yaml(data: dict[str, Any]) -> str:
    kept = {key: value for key, value in data.items() if value != ""}
    return yaml.safe_dump(kept, sort_keys=False, allow_unicode=True, width=1000)
