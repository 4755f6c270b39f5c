"""Turns a request into the jobs that are due."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from gmc_cli.batch.job import Job
from gmc_cli.batch.request import Request
from gmc_cli.errors import explain
from gmc_cli.files import guard, paths, receipts, source
from gmc_cli.files.guard import Guard, Names, Territory
from gmc_cli.files.search import NO_SIGNAL, OWN, Found, Search, file_type
from gmc_cli.report.result import Result

_MOST_TRIED = 1 << 22  # bytes of a file that is read while planning


@dataclass(frozen=True)
class Agenda:
    jobs: list[Job]
    settled: list[Result]  # the inputs that are refused or up to date
    passed_over: Counter[str]  # by type or by reason


def plan(request: Request) -> Agenda:
    names, territory = Names(), Territory(request.inputs)
    # The other outputs are known by their names, so their folders may hold inputs too.
    folders = [naming.text for naming in request.writes[:1] + request.reads if naming.kind == "folder"]
    search = Search(request.exclude, set(map(os.path.realpath, folders)))
    unique: dict[str, Found] = {}
    for found in search.run(request.inputs):
        unique.setdefault(names.entry(found.path), found)
    jobs = _without_own_files([_job(found, request, territory) for found in unique.values()], request, names)
    search.passed_over[OWN] += len(unique) - len(jobs)
    if len(jobs) > 1 or any(path != "-" and os.path.isdir(path) for path in request.inputs):
        request.check_many()
    watch = Guard(jobs, names)
    if request.report:
        watch.check_report(request.report, territory)
    # Two folders' README files would have the same output, but neither has any.
    if unsuited := {job.input for job in jobs if job.searched and _refusal(job, watch) and _is_unsuited(job)}:
        search.passed_over.update(f"{file_type(path)} {NO_SIGNAL}" for path in unsuited)
        jobs = [job for job in jobs if job.input not in unsuited]
        watch = Guard(jobs, names)
    verdicts = [_verdict(job, request, watch) for job in jobs]
    errors = [Result(error.filename, None, "failed", f"cannot search it: {explain(error)}") for error in search.errors]
    due = [job for job, verdict in zip(jobs, verdicts, strict=True) if not verdict]
    return Agenda(due, [*errors, *filter(None, verdicts)], +search.passed_over)


def _job(found: Found, request: Request, territory: Territory) -> Job:
    writes, reads = ({naming.option: naming.path(found) for naming in each} for each in (request.writes, request.reads))
    size = os.path.getsize(found.path) if not paths.is_stream(found.path) and os.path.isfile(found.path) else 0
    guarded = tuple(option for option, path in writes.items() if territory.holds(path))
    searched = found.place is not None
    return Job(
        found.path, request.settings, request.reading, size, writes, reads, request.noise_span(), searched, guarded
    )


def _without_own_files(jobs: Sequence[Job], request: Request, names: Names) -> list[Job]:
    """Pass over the files that are here because of another input: its outputs, its reference or its noise."""
    one_for_all = {naming.option for naming in request.reads if naming.kind == "file"}
    sources: dict[str, str] = {}
    read: dict[str, str] = {}
    for job in jobs:
        own = ("-", names.entry(job.input))
        sources |= {name: job.input for path in job.writes.values() if (name := names.entry(path)) not in own}
        read |= {name: option for option, path in job.reads.items() if (name := names.entry(path)) not in own}
    report = request.report and not paths.is_stream(request.report) and guard.is_report(request.report)

    def is_input(job: Job) -> bool:
        name = names.entry(job.input)
        if name in sources:  # if it may be real data, it stays, and the guard refuses to replace it
            return not receipts.may_replace(job.input, sources[name])
        if name in read:
            return read[name] in one_for_all and not job.searched
        return not (job.searched and report and name == names.entry(request.report or ""))

    return list(filter(is_input, jobs))


def _verdict(job: Job, request: Request, watch: Guard) -> Result | None:
    """None if the job is due."""
    refusal = _mistake(job, request) or watch.refusal(job)
    if not refusal and request.update and _is_up_to_date(job):
        return Result(job.input, job.output, "skipped", notes=("it has not changed since its output was made",))
    refusal = refusal or _unproven(job)
    return Result(job.input, job.output, "failed", refusal) if refusal else None


def _refusal(job: Job, watch: Guard) -> str | None:
    return watch.refusal(job) or _unproven(job)


def _unproven(job: Job) -> str | None:
    return next(filter(None, (guard.unproven(job.writes[option], job.input) for option in job.guarded)), None)


def _mistake(job: Job, request: Request) -> str | None:
    if job.input != "-" and not os.path.exists(job.input):
        second = request.inputs[1:] == (job.input,) and not request.inspect
        return "no such file or folder" + "; to name an output, put -o before it" * second
    for naming in request.writes:
        folder = os.path.dirname(naming.text)
        if naming.kind == "file" and folder and not os.path.isdir(folder) and not paths.is_null(naming.text):
            return f"cannot write {naming.text}: there is no folder {folder}"
    return None


def _is_up_to_date(job: Job) -> bool:
    return all(receipts.is_up_to_date(path, job.input) for path in job.writes.values())


def _is_unsuited(job: Job) -> bool:
    try:
        if job.size <= _MOST_TRIED:
            with source.open_recording(job.input, job.reading):
                pass
    except Exception as error:
        return source.is_unsuited(job.input, error)
    return False
