"""The commands, and how their errors become a message and an exit status."""

import sys

import typer

from cedant.cli import run
from cedant.cli.terminal import Exit, say
from cedant.errors import StudyError

app = typer.Typer(
    name="cedant",
    help="From a claims file to an audited reinsurance recommendation, with a stated error.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(run.run)


@app.callback()
def _options() -> None:
    pass


def main() -> None:
    try:
        app()
    except StudyError as error:
        say(f"Error: {error}")
        sys.exit(Exit.BAD_INPUT)
