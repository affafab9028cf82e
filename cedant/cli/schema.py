"""`cedant schema`."""

from cedant.cli.terminal import print_json


def schema() -> None:
    """Print the study file's JSON Schema, with which editors complete and check it."""
    from cedant.study.editors import json_schema

    print_json(json_schema())
