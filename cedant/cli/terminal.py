"""What every command shares: exit statuses, plain messages and JSON."""

import json
import sys
from enum import IntEnum


class Exit(IntEnum):
    FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3


def say(message: str) -> None:
    """A message on standard error, as typed: no markup, and no word or path broken in two."""
    print(message, file=sys.stderr, flush=True)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False), flush=True)
