"""A small pool of processes, for a batch's files and for a file's blocks.

The standard pools will not do: one dying worker breaks or hangs them as a whole, and their workers outlive a
parent that is killed.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import chain, islice
from multiprocessing.connection import wait
from typing import Any, TypeAlias, TypeVar

from gmc_cli.errors import GmcError, explain
from gmc_cli.processes import stopping

T = TypeVar("T")
R = TypeVar("R")
Connection: TypeAlias = Any  # the ends of a pipe have another class on Windows

# Forked workers need not import anything again. Elsewhere the system's own libraries are not safe to fork.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_MOST_WORKERS = 60 if sys.platform == "win32" else sys.maxsize  # Windows cannot wait for more pipes at once
_GRACE = 0.5  # seconds that workers get to tidy up before they are killed


def cores(asked: int | None = None) -> int:
    """By default, all that this process may run on."""
    return asked or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


@dataclass(eq=False)
class Call:
    request: tuple[Callable[..., Any], tuple[Any, ...]] | None  # dropped once sent, as blocks are large
    listener: Callable[..., None] | None
    done: bool = False
    value: Any = None
    error: BaseException | None = None


class Pool(ExitStack):
    """Workers start when there is work for them, and a dead one is replaced."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size = min(size, _MOST_WORKERS)
        self._processes: dict[Connection, Any] = {}
        self._busy: dict[Connection, Call] = {}
        self._queue: deque[Call] = deque()
        self.enter_context(stopping.finally_(self._stop))

    def map(self, function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]:
        """Lazy and in order, with a bounded number of items in flight. A lone item is done in this process."""
        items = iter(items)
        head = list(islice(items, 2 if self._size > 1 else 0))
        if len(head) < 2:
            yield from map(function, chain(head, items))
            return
        flight = deque(self.submit(function, head.pop(0)) for _ in range(2))
        try:
            while flight:
                flight.extend(self.submit(function, item) for item in islice(items, 2 * self._size - len(flight)))
                while not (error := next((call.error for call in flight if call.error), None)) and not flight[0].done:
                    self.wait()
                if error:
                    raise error
                yield flight.popleft().value
        finally:
            self._queue = deque(call for call in self._queue if call not in flight)

    def submit(self, function: Callable[..., Any], *args: Any, listener: Callable[..., None] | None = None) -> Call:
        """With a `listener`, the function gets one more argument: a function that calls it from the worker."""
        call = Call((function, args), listener)
        self._queue.append(call)
        self._dispatch()
        return call

    def wait(self) -> None:
        """Until a worker has something to say, or has died."""
        ready: list[Connection] = wait(list(self._busy))
        for connection in ready:
            call = self._busy[connection]
            try:
                kind, content = connection.recv()
            except (EOFError, OSError):
                kind, content = "error", self._bury(connection)
            if kind == "news" and call.listener:
                call.listener(*content)
                continue
            del self._busy[connection]
            call.done = True
            call.value, call.error = (content, None) if kind == "value" else (None, content)
        self._dispatch()

    def _dispatch(self) -> None:
        # Only idle workers are sent to, so that neither side can block on a full pipe while the other does.
        while self._queue and len(self._busy) < self._size:
            connection = self._idle_worker()
            call = self._busy[connection] = self._queue.popleft()
            with suppress(OSError):  # `wait` will find it dead
                connection.send((call.request, call.listener is not None))
            call.request = None

    def _idle_worker(self) -> Connection:
        for connection in [each for each in self._processes if each not in self._busy]:
            if self._processes[connection].is_alive():
                return connection
            self._bury(connection)
        ours, theirs = _CONTEXT.Pipe()
        with stopping.postponed(), theirs:
            process = _CONTEXT.Process(target=_serve, args=(theirs, os.getpid()))
            process.start()
            self._processes[ours] = process
        return ours

    def _bury(self, connection: Connection) -> GmcError:
        process = self._processes.pop(connection)
        connection.close()
        process.kill()
        process.join()
        how = signal.strsignal(-process.exitcode) if process.exitcode < 0 else f"status {process.exitcode}"
        return GmcError(f"its worker process died ({how}); if memory ran out, try fewer --jobs")

    def _stop(self) -> None:
        processes = list(self._processes.values())
        for process in processes:
            process.terminate()
        deadline = time.monotonic() + _GRACE
        for process in processes:
            process.join(max(deadline - time.monotonic(), 0))
            process.kill()
            process.join()
        while self._processes:
            self._processes.popitem()[0].close()


def _serve(connection: Connection, parent: int) -> None:
    # The watcher starts while signals are still held back, so that they always reach the main thread.
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    stopping.install_in_worker()
    if not sys.warnoptions and _CONTEXT.get_start_method() == "spawn":
        warnings.simplefilter("ignore")  # as the parent has done
    with suppress(EOFError, OSError):
        while True:
            _answer(connection)


def _answer(connection: Connection) -> None:
    (function, args), heard = connection.recv()
    if heard:
        args = (*args, lambda *news: connection.send(("news", news)))
    try:
        connection.send(("value", function(*args)))
    except Exception as error:
        connection.send(("error", GmcError(explain(error))))  # not every exception survives pickling


def _follow(parent: int) -> None:
    """End this worker when its parent is gone, however that came about."""
    process = multiprocessing.parent_process()
    assert process
    # Forked siblings hold the parent's end of the pipe that `is_alive` watches, hence the second test.
    while process.is_alive() and (os.name != "posix" or os.getppid() == parent):
        process.join(0.1)
    stopping.clean_up()
    os._exit(1)
