"""Running independent pieces of work, such as resamples, and reporting how far they are.

The library only calls `spread`. A caller may hand the pieces to a cluster, or watch their progress;
the results are the same, because each piece carries its own seed. Two context managers here also
keep Python's garbage collector from slowing a run down.
"""

import gc
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")
# Runs a function on each piece and gives the outcomes in order, as `map` does.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
Watcher = Callable[[str, int, int], None]  # gets a stage's label, the pieces done, and all pieces
Listener = Callable[[str], None]  # gets whole sentences

_mapper: ContextVar[Mapper] = ContextVar("mapper", default=map)
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)

# Python freezes some objects itself; more mean that a caller has done so
_FEW_OBJECTS = 10_000
_LARGEST_KEPT_BLOCK = 31 << 20  # bytes
# The number of full collections when `collecting_seldom` last unfroze the objects.
_collections_before: list[int] = []


@contextmanager
def working_with(mapper: Mapper = map, watcher: Watcher | None = None) -> Iterator[None]:
    """Within this context, `spread` runs its pieces with `mapper` and reports to `watcher`."""
    tokens = _mapper.set(mapper), _watcher.set(watcher)
    try:
        yield
    finally:
        _mapper.reset(tokens[0])
        _watcher.reset(tokens[1])


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Within this context, the messages of `tell` go to `listener`, or with None to nobody."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Within this context, Python's garbage collector runs less often and skips older objects.

    Imports and searches make millions of objects, and by default the collector runs at every 700th.
    A discarded programme is a reference cycle that holds its lattices, so `kept` asks for a full
    collection as large arrays pile up. That skips all objects that existed before, most of which
    belong to libraries.
    """
    before, collections = gc.get_threshold(), gc.get_stats()[-1]["collections"]
    # Freeze again only after a full collection, or an earlier call's garbage would stay for good.
    freezing = gc.get_freeze_count() < _FEW_OBJECTS and _collections_before != [collections]
    gc.set_threshold(max(before[0], 400_000), 2, 1)
    _keep_freed_memory()
    if freezing:
        gc.freeze()
    try:
        yield
    finally:
        if freezing:
            gc.freeze()  # or the collector would at once go through all that is new
        gc.set_threshold(*before)
        if freezing:
            gc.unfreeze()
            _collections_before[:] = [gc.get_stats()[-1]["collections"]]


@cache
def _keep_freed_memory() -> None:
    """Have the C library keep the memory of freed arrays for the next ones.

    Linux's library hands large blocks back to the system, which must clear each page anew for the
    next array. It stops doing so up to the size of the largest block that it has seen freed, at
    most 32 MB. So one such block is taken and freed unused, which costs nothing on any system.
    """
    bytes(_LARGEST_KEPT_BLOCK)


@contextmanager
def loading_libraries() -> Iterator[None]:
    """Pause the garbage collector during imports, and have it skip their objects afterwards.

    What an import makes is never garbage, so looking through it only costs time.
    """
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if collecting:
            gc.enable()


def current_mapper() -> Mapper:
    """The mapper that `working_with` has set, or else `map`."""
    return _mapper.get()


def current_watcher() -> Watcher | None:
    """The watcher that `working_with` has set, if any."""
    return _watcher.get()


def announce(label: str, done: int = 0, total: int = 1) -> None:
    """Tell the watcher, if there is one, how many of a stage's pieces are done."""
    if watcher := _watcher.get():
        watcher(label, done, total)


@contextmanager
def stage(label: str) -> Iterator[None]:
    """Report the work within this context to the watcher, as a stage of one piece."""
    announce(label)
    yield
    announce(label, 1)


def tell(message: str) -> None:
    """Give one sentence to the listener, if there is one, such as how long the run will take."""
    if listener := _listener.get():
        listener(message)


def duration(seconds: float) -> str:
    """A time in rough words: "about 20 seconds", "about 3 minutes" or "about 2 hours"."""
    if seconds < 1.5:
        return "about a second"
    if seconds < 90.0:
        return f"about {round(seconds) if seconds < 10.0 else 5 * round(seconds / 5.0)} seconds"
    minutes = round(seconds / 60.0)
    return f"about {minutes} minutes" if minutes < 90 else f"about {round(minutes / 60)} hours"


def spread(
    function: Callable[[Piece], Outcome], pieces: Sequence[Piece], label: str = ""
) -> list[Outcome]:
    """Apply the function to each piece with the current mapper, and list the outcomes in order.

    The function and the pieces must pickle, as they may go to other processes. Progress is reported
    only if there is a `label`.
    """
    mapper, watcher = _mapper.get(), _watcher.get()
    outcomes: list[Outcome] = []
    if watcher and label and pieces:
        watcher(label, 0, len(pieces))
    with working_with(), listening(None):  # work inside a piece stays where the piece runs
        for outcome in mapper(function, pieces):
            outcomes.append(outcome)
            if watcher and label:
                watcher(label, len(outcomes), len(pieces))
    return outcomes
