"""A passing folder for what is fetched or unpacked."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Protocol

from cedant.errors import StudyError
from cedant.inputs.cells.table import MAX_BYTES

MAX_FILES = 10_000


class Stream(Protocol):
    def read(self, size: int, /) -> bytes: ...


class Scratch:
    """The folder is made with its first file, so reading plain files writes nothing."""

    def __init__(self) -> None:
        self.origins: dict[Path, str] = {}  # where each file came from, without credentials
        self.limit = MAX_BYTES  # of one download, and of all that one file unpacks to
        self._folder: TemporaryDirectory[str] | None = None

    def __enter__(self) -> "Scratch":
        return self

    def __exit__(self, *error: object) -> None:
        if self._folder:
            self._folder.cleanup()

    def place(self, origin: str) -> Path:
        """A free path that ends like `origin`, which may come from an archive and is no path."""
        if len(self.origins) >= MAX_FILES:
            cause = f"There are more than {MAX_FILES:,} files, which is the limit."
            raise StudyError(cause, "Join them.", place=origin)
        self._folder = self._folder or TemporaryDirectory(prefix="cedant-")
        # The last folder stays, as it tells apart files of one name.
        parts = [_portable(part) for part in re.split(r"[/\\]", origin)[-2:]]
        path = Path(self._folder.name, str(len(self.origins)), *parts)
        path.parent.mkdir(parents=True)
        self.origins[path] = origin
        return path

    def keep(self, stream: Stream, origin: str, too_large: str, room: int | None = None) -> Path:
        """Write a stream of at most `room` bytes. They are counted, since a stated size may lie."""
        path, room = self.place(origin), self.limit if room is None else room
        with path.open("wb") as file:
            while block := stream.read(1 << 20):
                if file.tell() + len(block) > room:
                    cause = f"{too_large} the limit of {self.limit:,} bytes."
                    raise StudyError(cause, "Leave out the columns and rows that are not needed.")
                file.write(block)
        return path


def _portable(name: str) -> str:
    name = re.sub(r'[\x00-\x1f<>:"|?*\ud800-\udfff]', "_", name)[-60:].rstrip(". ")
    return f"_{name}" if re.fullmatch(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?|", name) else name
