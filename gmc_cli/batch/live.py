"""A run with --live: one input, which is written out while it is read."""

import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import BinaryIO

from gmc_cli.batch import companions
from gmc_cli.batch.agenda import plan
from gmc_cli.batch.job import Job
from gmc_cli.batch.request import Request
from gmc_cli.errors import GmcError, SettingError
from gmc_cli.files import atomic, paths, receipts
from gmc_cli.formats.recording import Recording
from gmc_cli.live.opening import AnyRelay
from gmc_cli.live.relay import Account, Order, Relay
from gmc_cli.processes import heap
from gmc_cli.report import wording
from gmc_cli.report.display import Display
from gmc_cli.report.jsonl import Report
from gmc_cli.report.result import ChannelResult, Result, Showing
from gmc_cli.settings import require

READ_BYTES = 1 << 18
WAKE_EVERY, PATIENCE = 0.1, 10.0  # seconds


def run(request: Request) -> int:
    _check(request)
    heap.retain()
    planned = plan(request)
    display = Display({}, request.quiet, Showing(request.settings, request.verbose))
    with Report(request.report, display.complain) as report, Ending() as ending:
        for result in [*planned.settled, *(_relay(job, request.delay, ending) for job in planned.jobs)]:
            report.add(result)
            if not ending.pipe_closed and not (ending.signal and result.error):
                display.show(result)
    if not (planned.settled or planned.jobs):
        display.conclude(planned.passed_over, 0)
    return 1 if display.counts["failed"] or report.failed else 0


def _check(request: Request) -> None:
    settings = request.settings
    whole = {
        "--repair": settings.repair, "--mains": settings.mains, "--max-gap": settings.max_gap,
        "--repair-log": request.repair_log, "--plot": request.plot, "--jumps": request.jumps,
        "--reference": request.reference, "--noise START:END": request.noise_span(), "--update": request.update,
        "--scheduler": request.scheduler, "--series-in-rows": request.reading.series_in_rows, "--nfft": settings.nfft,
        "--tol": settings.tol, "--max-iter": settings.max_iter, "--solver fb": settings.solver == "fb",
        "--residual": request.residual,
    }  # fmt: skip
    if option := next((option for option, given in whole.items() if given), None):
        raise SettingError(f"{option} needs the whole input, and --live never has it; leave one of them out")
    if len(request.inputs) > 1 or (request.inputs[0] != "-" and os.path.isdir(request.inputs[0])):
        raise SettingError("--live follows one pipe or file; for a quick run over many, use --fast")
    require(request.delay is None or request.delay >= 0, "--delay", request.delay, "0 or more")


class Ending(ExitStack):
    """Makes a signal end the input, so that what was read still comes out. It then takes its usual course."""

    signal = 0
    pipe_closed = False

    def __enter__(self) -> "Ending":
        self.callback(self._resume)
        for name in "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK":
            if (number := getattr(signal, name, None)) and callable(usual := signal.getsignal(number)):
                signal.signal(number, self._note)
                self.callback(signal.signal, number, usual)
                self._usual = usual
        return self

    def _note(self, number: int, _: object) -> None:
        if self.signal:
            self._usual(number, None)
        self.signal = number
        # A reader that has stalled must not keep the process alive.
        timer = threading.Timer(PATIENCE, os.kill, (os.getpid(), number))
        timer.daemon = True
        timer.start()

    def _resume(self) -> None:
        if self.signal:
            signal.raise_signal(self.signal)
        if self.pipe_closed:
            raise BrokenPipeError


def _relay(job: Job, delay: int | None, ending: Ending) -> Result:
    began, outlet = time.perf_counter(), Outlet(job)
    noise = partial(companions.noise_samples, job)
    relay = AnyRelay(Order(job.settings, job.reading, delay, noise, outlet.check, partial(_warn, job)))
    try:
        with _open(job.input) as source, outlet:
            try:
                _pass_on(_pieces(source.fileno(), ending, relay.lull), relay, outlet.write)
            except BrokenPipeError:
                ending.pipe_closed = True
            finally:
                outlet.seal(relay)
        result = _success(job, relay.account())
    except SettingError:
        raise
    except Exception as error:
        result = Result(job.input, job.output, "failed", atomic.cause(error))
    return replace(result, seconds=round(time.perf_counter() - began, 4))


def _warn(job: Job, message: str) -> None:
    wording.say("warning", f"{wording.shown(job.input, 'standard input')}: {message}")


def _pass_on(pieces: Iterator[bytes], relay: Relay, write: Callable[[bytes], None]) -> None:
    while True:
        try:
            data = next(pieces, b"")
        except OSError:  # such as an unplugged serial port
            with suppress(GmcError):
                write(relay.finish())
            raise
        if not data:
            return write(relay.finish())
        write(relay.feed(data))


def _open(path: str) -> BinaryIO:
    if path == "-" and sys.stdin.isatty():
        raise GmcError("nothing is piped in; pipe a stream to gmc, or name a file in place of -")
    return open(sys.stdin.fileno() if path == "-" else path, "rb", buffering=0, closefd=path != "-")


def _pieces(descriptor: int, ending: Ending, lull: Callable[[], float]) -> Iterator[bytes]:
    """Windows cannot wait on a pipe with a time limit, but there Ctrl-C ends the program that feeds it too."""
    while not ending.signal:
        if sys.platform == "win32" or select.select([descriptor], [], [], 0)[0]:
            yield os.read(descriptor, READ_BYTES)
        elif select.select([descriptor], [], [], WAKE_EVERY)[0]:
            came = time.monotonic()
            yield os.read(descriptor, READ_BYTES)
            # The source is the slower one. Waking for each of its small pieces would add a tenth to the work.
            time.sleep(max(came + min(lull(), WAKE_EVERY) - time.monotonic(), 0))


class Outlet(ExitStack):
    """A file grows in its place, so that it can be watched. An earlier one stays until there is something to write."""

    def __init__(self, job: Job) -> None:
        super().__init__()
        self._job, self._path = job, job.output or "-"
        self._source = None if paths.is_stream(job.input) else job.input
        self._file: BinaryIO | None = None

    def check(self, opening: Recording) -> None:
        suffix = "" if paths.is_stream(self._path) else paths.suffix(self._path)
        if suffix not in ("", ".denoised", paths.suffix(self._job.input), *opening.suffixes):
            raise GmcError(f"--live keeps the input's format, so cannot write {suffix}; use {opening.suffixes[0]}")
        if opening.kind == "audio" and (
            sys.stdout.isatty() if paths.is_stdout(self._path) else self._path == "/dev/tty"
        ):
            raise GmcError("its output is binary, and would go to a terminal; pipe it on, or name a file with -o")

    def write(self, data: bytes) -> None:
        with atomic.writing(self._path):
            rest = memoryview(data)
            while rest:
                self._file = self._file or self.enter_context(self._open())
                rest = rest[os.write(self._file.fileno(), rest) :]

    def seal(self, relay: Relay) -> None:
        if self._file and not paths.is_stream(self._path):
            with atomic.writing(self._path):
                relay.seal(self._file)
                receipts.leave(self._file, self._path, self._source, bool(self._job.guarded))

    def _open(self) -> BinaryIO:
        path = self._path
        if paths.is_stdout(path):
            return open(sys.stdout.fileno(), "wb", buffering=0, closefd=False)
        if paths.is_stream(path):
            return open(os.devnull if paths.is_null(path) else path, "ab", buffering=0)
        os.makedirs(os.path.dirname(os.path.realpath(path)), exist_ok=True)
        # A new, empty file takes the place of an earlier one, whose hard links so keep what they hold.
        with atomic.Outputs(self._source, [path] * bool(self._job.guarded)) as outputs:
            with outputs.open(path):
                pass
            outputs.publish()
        return open(path, "r+b", buffering=0)


def _success(job: Job, account: Account) -> Result:
    opening = account.opening
    channels = [ChannelResult(each.name, each.unit, said, rate=opening.rate) for each, said in account.channels]
    of_channels = wording.by_message([(channel.name, channel.choice.warnings) for channel in channels])
    return Result(
        job.input,
        job.output,
        "ok",
        warnings=(*account.warnings, *of_channels),
        notes=(f"live: at most {account.delay}", *opening.notes),
        kind=opening.kind,
        format=opening.format,
        rate=opening.rate,
        samples=account.samples,
        columns=() if opening.kind == "audio" else tuple(opening.describe().get("columns", ())),
        channels=tuple(channels),
    )
