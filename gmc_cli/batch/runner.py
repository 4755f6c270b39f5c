"""A whole run: plan the jobs, have them done, and report each as it ends."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain

from gmc_cli.batch import local, work
from gmc_cli.batch.agenda import plan
from gmc_cli.batch.job import Job
from gmc_cli.batch.request import Request
from gmc_cli.errors import GmcError
from gmc_cli.files import paths
from gmc_cli.files.search import Found
from gmc_cli.processes import heap, pool, stopping
from gmc_cli.report.display import Display
from gmc_cli.report.jsonl import Report
from gmc_cli.report.result import Result, Showing


def run(request: Request) -> int:
    """The exit status: 1 if any input failed, or its line in the report was lost."""
    began = time.perf_counter()
    heap.retain()
    _check_plot(request)
    planned = plan(request)
    if request.scheduler:
        from gmc_cli.batch import cluster

        cluster.check(planned.jobs)
    view = Showing(request.settings, request.verbose or request.inspect, request.is_plain)
    display = Display({job.input: job.size for job in planned.jobs}, request.quiet, view)
    if request.scheduler:
        results = cluster.run(planned.jobs, request.scheduler)
    else:
        listener = display.advance if display.shows_progress else None
        results = local.run(planned.jobs, pool.cores(request.jobs), listener)
    with stopping.finally_(display.clear), closing(results), Report(request.report, display.complain) as report:
        for result in chain(planned.settled, _accounted(results, planned.jobs, report)):
            report.add(result)
            display.show(result)
    display.conclude(planned.passed_over, time.perf_counter() - began)
    return 1 if display.counts["failed"] or report.failed else 0


def _accounted(results: Iterator[Result], jobs: Sequence[Job], report: Report) -> Iterator[Result]:
    """When a cluster fails as a whole, that is said once, but the report still gets a line for each input."""
    undone = {job.input: job for job in jobs}
    try:
        for result in results:
            del undone[result.input]
            yield result
    except GmcError as error:
        for job in undone.values():
            report.add(work.failure(job, str(error)))
        raise


def _check_plot(request: Request) -> None:
    for naming in request.writes:
        if naming.option == "--plot":
            from gmc_cli.report import plot

            plot.check(paths.suffix(naming.path(Found("input"))))
