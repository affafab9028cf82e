"""Opening an embedded SQLite store, whose first use builds it in many steps."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock


@contextmanager
def migrating(database: Path) -> Iterator[None]:
    """One process at a time, since migrations collide; and afresh if the first was cut short."""
    database.parent.mkdir(parents=True, exist_ok=True)
    unfinished = database.with_name("first-use")
    with FileLock(database.with_name("start.lock"), thread_local=False):
        if unfinished.exists():  # nothing can have been recorded in it yet
            for part in database.parent.glob(f"{database.name}*"):
                part.unlink()
        if not database.exists():
            unfinished.touch()
        yield
        unfinished.unlink(missing_ok=True)
