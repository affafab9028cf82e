"""A listing is read as `claims`. One that a line has of its own is then named by its true key."""

from collections.abc import Iterator
from contextlib import contextmanager

from cedant.errors import Key, StudyError

AT_THE_TOP = ("claims",)


def query_of(key: Key) -> str:
    """The name, among a study's inputs, of the rows that a listing's query gave."""
    return ".".join(map(str, (*key, "sql")))


def naming(key: Key, text: str) -> str:
    """A message on `claims`, for the listing that has this key."""
    path = ".".join(map(str, key))
    return text.replace("`claims.", f"`{path}.").replace("`claims`", f"`{path}`")


@contextmanager
def placed_at(key: Key) -> Iterator[None]:
    try:
        yield
    except StudyError as error:
        if key == AT_THE_TOP:
            raise
        where = (*key, *error.key[1:]) if error.key[:1] == AT_THE_TOP else error.key
        cause, cure = naming(key, error.cause), naming(key, error.cure)
        raise type(error)(cause, cure, where, error.place) from None
