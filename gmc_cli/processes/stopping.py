"""Ends the process on a signal, with nothing left behind.

The handler tidies up and never returns. An exception would not do: raised inside one of libsndfile's callbacks,
it is printed and then ignored.
"""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_cleanups: list[Callable[[], object]] = []
_held: list[list[int]] = []  # on Windows: for each step under way, the signals that came during it


def install() -> None:
    for number in _SIGNALS:
        under_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
        if not under_nohup:
            signal.signal(number, _stop)


def install_in_worker() -> None:
    """Forget the parent's cleanups, and leave Ctrl-C, which reaches the whole group, to the parent."""
    _cleanups.clear()
    install()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)


@contextmanager
def finally_(cleanup: Callable[[], object]) -> Iterator[None]:
    """Run `cleanup` on leaving the block, also when a signal ends the process. It may be run twice."""
    _cleanups.append(cleanup)
    try:
        yield
    finally:
        try:
            cleanup()
        finally:
            _cleanups.remove(cleanup)


@contextmanager
def postponed() -> Iterator[None]:
    """Hold signals back during a short step that must not be left half done."""
    if sys.platform == "win32":
        _held.append([])
        try:
            yield
        finally:
            for number in _held.pop():
                _stop(number)
    else:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def clean_up() -> None:
    for cleanup in _cleanups[::-1]:
        with suppress(Exception):
            cleanup()


def _stop(number: int, _: object = None) -> None:
    if _held:
        return _held[-1].append(number)
    for other in _SIGNALS:
        signal.signal(other, lambda *_: None)
    clean_up()
    if os.name == "posix":
        # Dying of the signal itself tells a calling shell to stop its loop too.
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
    os._exit(128 + number)
