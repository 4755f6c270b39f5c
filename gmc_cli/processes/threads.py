"""For blocks that are solved in less time than it takes to send them to another process."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

MOST_THREADS = 4  # more would only wait for the interpreter's lock


def in_threads(cores: int, function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]:
    """Lazy and in order. The items are made in the caller's thread."""
    count = min(cores, MOST_THREADS)
    flight: deque[Future[R]] = deque()
    with ThreadPoolExecutor(count) as threads:
        for item in items:
            flight.append(threads.submit(function, item))
            if len(flight) == 2 * count:
                yield flight.popleft().result()
        while flight:
            yield flight.popleft().result()
