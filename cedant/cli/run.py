"""`cedant run`."""

from pathlib import Path
from typing import Annotated

import typer

from cedant.cli.terminal import Exit, print_json, say


def run(
    study: Path,
    out: Path = Path("runs"),
    as_json: Annotated[bool, typer.Option("--json")] = False,
    draft: bool = False,
    settings: Annotated[list[str] | None, typer.Option("--set")] = None,
) -> None:
    """Fit the claims, compute the year's loss and find the best programme."""
    import yaml

    import cedant

    overrides = {k: yaml.safe_load(v) for k, _, v in (s.partition("=") for s in settings or [])}
    result = cedant.solve(cedant.load_study(study, overrides=overrides)).to_dict()
    print_json(result)
    say("This is a draft: it is not recorded.")
    if result["status"] == "infeasible":
        raise typer.Exit(Exit.INFEASIBLE)
