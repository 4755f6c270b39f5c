"""A whole run: plan the jobs, have them done, and report each as it ends."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from itertools import chain

from gmc_cli.pipeline import atomic, cluster, local, paths, pool, stopping
from gmc_cli.pipeline.plan import plan
from gmc_cli.pipeline.request import Request
from gmc_cli.pipeline.search import Found
from gmc_cli.report import jsonl
from gmc_cli.report.display import Display
from gmc_cli.report.result import Result


def run(request: Request) -> int:
    """The exit status: 1 if any input failed."""
    began = time.perf_counter()
    _check_plot(request)
    work = plan(request)
    if request.scheduler:
        cluster.check(work.jobs)
    display = Display({job.input: job.size for job in work.jobs}, request.quiet)
    if request.scheduler:
        results = cluster.run(work.jobs, request.scheduler)
    else:
        listener = display.advance if display.shows_progress else None
        results = local.run(work.jobs, request.jobs or pool.available_cores(), listener)
    with stopping.finally_(display.clear), closing(results), ExitStack() as stack:
        record = _open_report(request.report, stack)
        for result in chain(work.settled, results):
            display.show(result)
            record(result)
    display.conclude(work.passed_over, time.perf_counter() - began)
    return 1 if display.counts["failed"] else 0


def _check_plot(request: Request) -> None:
    for naming in request.writes():
        if naming.option == "--plot":
            from gmc_cli.report import plot

            plot.check(paths.suffix(naming.path(Found("input"))))


def _open_report(path: str | None, stack: ExitStack) -> Callable[[Result], None]:
    """Each line is appended in one write, so that those of overlapping runs never mix."""
    if path is None:
        return lambda result: None
    with atomic.writing(path):
        if paths.is_stdout(path):
            descriptor = paths.STDOUT
        else:
            descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666)
            stack.callback(os.close, descriptor)

    def record(result: Result) -> None:
        line = b"\n" * _ends_mid_line(path) + jsonl.line(result)
        with atomic.writing(path):
            while line:
                line = line[os.write(descriptor, line) :]

    return record


def _ends_mid_line(path: str) -> bool:
    """As after a full disk. The next line must not be lost with the cut one."""
    if not paths.is_stream(path):
        with suppress(OSError), open(path, "rb") as file:
            file.seek(-1, os.SEEK_END)
            return file.read(1) != b"\n"
    return False
