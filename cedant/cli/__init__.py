"""The command line. Commands import the library when they run, so that `--help` is instant."""

from cedant.cli.app import main

__all__ = ["main"]
