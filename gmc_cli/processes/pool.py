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
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import chain, islice
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from gmc_cli.errors import GmcError, explain
from gmc_cli.processes import stopping

T = TypeVar("T")
R = TypeVar("R")

# Forked workers need not import anything again. Elsewhere the system's own libraries are not safe to fork.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_GRACE = 0.5  # seconds that workers get to tidy up before they are killed


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(eq=False)
class Task:
    call: tuple[Callable[..., Any], tuple[Any, ...]] | None  # dropped once sent, as blocks are large
    listener: Callable[..., None] | None
    done: bool = False
    value: Any = None
    error: BaseException | None = None


class Pool(ExitStack):
    """Workers start when there is work for them, and a dead one is replaced."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size = size
        self._processes: dict[Connection, Any] = {}
        self._busy: dict[Connection, Task] = {}
        self._queue: deque[Task] = deque()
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
                while not (error := next((task.error for task in flight if task.error), None)) and not flight[0].done:
                    self.wait()
                if error:
                    raise error
                yield flight.popleft().value
        finally:
            self._queue = deque(task for task in self._queue if task not in flight)

    def submit(self, function: Callable[..., Any], *args: Any, listener: Callable[..., None] | None = None) -> Task:
        """With a `listener`, the function gets one more argument: a function that calls it from the worker."""
        task = Task((function, args), listener)
        self._queue.append(task)
        self._dispatch()
        return task

    def wait(self) -> None:
        """Until a worker has something to say, or has died."""
        for connection in wait(list(self._busy)):
            assert isinstance(connection, Connection)
            task = self._busy[connection]
            try:
                kind, content = connection.recv()
            except (EOFError, OSError):
                kind, content = "error", self._bury(connection)
            if kind == "news" and task.listener:
                task.listener(*content)
                continue
            del self._busy[connection]
            task.done = True
            task.value, task.error = (content, None) if kind == "value" else (None, content)
        self._dispatch()

    def _dispatch(self) -> None:
        # Only idle workers are sent to, so that neither side can block on a full pipe while the other does.
        while self._queue and len(self._busy) < self._size:
            connection = self._idle_worker()
            task = self._busy[connection] = self._queue.popleft()
            with suppress(OSError):  # `wait` will find it dead
                connection.send((task.call, task.listener is not None))
            task.call = None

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
