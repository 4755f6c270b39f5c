"""Turns a request into jobs that cannot harm an input or each other."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from gmc_cli.batch.job import Job
from gmc_cli.batch.request import Request
from gmc_cli.errors import SettingError, explain
from gmc_cli.files import atomic, paths
from gmc_cli.files.search import Found, search
from gmc_cli.formats.registry import SUFFIXES
from gmc_cli.report.result import Result


@dataclass(frozen=True)
class Agenda:
    jobs: list[Job]
    settled: list[Result]  # the inputs that are refused or up to date
    passed_over: int


def plan(request: Request) -> Agenda:
    names, errors = _Names(), list[OSError]()
    candidates = _candidates(request, names, errors)
    jobs = _without_own_files(candidates, request, names)
    if len(jobs) > 1 or any(path != "-" and os.path.isdir(path) for path in request.inputs):
        request.check_many()
    guard = _Guard(jobs, request, names)
    settled = [Result(error.filename, None, "failed", f"cannot search it: {explain(error)}") for error in errors]
    due = []
    for job in jobs:
        if refusal := guard.refusal(job):
            settled.append(Result(job.input, job.output, "failed", refusal))
        elif request.update and _is_up_to_date(job):
            settled.append(Result(job.input, job.output, "skipped", notes=("its output is newer",)))
        else:
            due.append(job)
    return Agenda(due, settled, len(candidates) - len(jobs))


class _Names:
    """Gives every spelling of a name the same key, whether or not the file exists yet."""

    def __init__(self) -> None:
        self._real_folder = cache(os.path.realpath)

    def entry(self, path: str) -> str:
        """Of the name itself, even if it is a symbolic link."""
        folder, name = os.path.split(path)
        return path if path == "-" else paths.folded(os.path.join(self._real_folder(folder), name))

    def target(self, path: str) -> str:
        """Of what would be written."""
        return paths.folded(os.path.realpath(path)) if os.path.islink(path) else self.entry(path)


def _candidates(request: Request, names: _Names, errors: list[OSError]) -> list[tuple[Found, Job]]:
    writes, reads, span = request.writes(), request.reads(), request.noise_span()
    # The other outputs are known by their names, so their folders may hold inputs too.
    avoided = {os.path.realpath(naming.text) for naming in writes[:1] + reads if naming.kind == "folder"}
    unique: dict[str, Found] = {}
    for found in search(request.inputs, avoided, errors.append):
        unique.setdefault(names.entry(found.path), found)

    def job(found: Found) -> Job:
        written, read = ({naming.option: naming.path(found) for naming in each} for each in (writes, reads))
        status = _status(found.path)
        return Job(found.path, request.settings, request.reading, status.st_size if status else 0, written, read, span)

    return [(found, job(found)) for found in unique.values()]


def _without_own_files(candidates: Sequence[tuple[Found, Job]], request: Request, names: _Names) -> list[Job]:
    """Pass over the files that are here because of another input: its outputs, its reference or its noise."""
    kinds = {naming.option: naming.kind for naming in request.writes() + request.reads()}
    written: dict[str, str] = {}
    read: dict[str, str] = {}
    for _, job in candidates:
        for used, own in (written, job.writes), (read, job.reads):
            for option, path in own.items():
                if path != "-" and names.entry(path) != names.entry(job.input):
                    used[names.entry(path)] = kinds[option]
    report = names.entry(request.report) if request.report and _looks_like_report(request.report) else None

    def is_input(found: Found, job: Job) -> bool:
        name = names.entry(job.input)
        if name in written:
            return not _is_earlier_output(job, written[name], names)
        if name in read:
            return read[name] == "file" and found.place is None
        return name != report or found.place is None

    return [job for found, job in candidates if is_input(found, job)]


def _is_earlier_output(job: Job, kind: str, names: _Names) -> bool:
    """For an input that lies where another's output goes. If it may be real data, it stays, and the guard refuses."""
    if kind == "pattern":
        return atomic.is_own_output(job.input) is not False
    if kind == "file" or names.entry(job.input) in map(names.entry, job.writes.values()):
        return atomic.is_own_output(job.input) is True
    return True


def _looks_like_report(path: str) -> bool:
    try:
        if not paths.is_stream(path):
            with open(path, "rb") as file:
                return file.read(1) in (b"", b"{")
    except OSError:
        pass
    return False


def _is_data(path: str) -> bool:
    """As when the report's path is forgotten, and an input takes its place. A log may hold any lines."""
    return paths.suffix(path) in SUFFIXES - {".log"} and os.path.isfile(path) and not _looks_like_report(path)


class _Guard:
    """Knows every file that the run reads, under any of its names, and who means to write where."""

    def __init__(self, jobs: Sequence[Job], request: Request, names: _Names) -> None:
        self._names = names
        self._second = request.inputs[1] if len(request.inputs) == 2 and not request.inspect else None
        self._named = {naming.option for naming in request.writes() if naming.kind == "file"}
        read = dict.fromkeys(path for job in jobs for path in (job.input, *job.reads.values()))
        self._read = {identity: path for path in read if (identity := paths.identity(path, paths.STDIN))}
        self._writers: dict[object, list[str]] = defaultdict(list)
        for job in jobs:
            for option, path in job.writes.items():
                self._writers[self._key(path)].append(f"{option} of {job.input}")
        if request.report:
            if victim := self._victim(request.report):
                raise SettingError(f"--report would write into {victim}, which is being read; choose another path")
            if _is_data(request.report):
                raise SettingError(f"--report would add its lines to {request.report}, which holds other data")
            if request.report != os.devnull and (others := self._writers.get(self._key(request.report))):
                raise SettingError(f"--report and the {others[0]} are the same file; choose another path")

    def refusal(self, job: Job) -> str | None:
        if job.input != "-" and not os.path.exists(job.input):
            return "no such file or folder" + "; to name an output, put -o before it" * (job.input == self._second)
        for option, path in job.writes.items():
            folder = os.path.dirname(path)
            if victim := self._victim(path):
                return f"its {option[2:]} would replace {victim}, which is being read; choose another destination"
            if path != os.devnull and len(writers := self._writers[self._key(path)]) > 1:
                return f"the {writers[0][2:]} and the {writers[1][2:]} would both be {path}; give them different places"
            if option in self._named and folder and not os.path.isdir(folder):
                return f"cannot write {path}: there is no folder {folder}"
        return None

    def _key(self, path: str) -> object:
        """Standard output may have been redirected to a file that is also named."""
        identity = paths.identity(path, paths.STDOUT)
        return identity if identity and identity == paths.identity("-", paths.STDOUT) else self._names.target(path)

    def _victim(self, path: str) -> str | None:
        identity = paths.identity(path, paths.STDOUT)
        victim = self._read.get(identity) if identity else None
        return "the file on standard input" if victim == "-" else victim


def _is_up_to_date(job: Job) -> bool:
    source, outputs = _status(job.input), [_status(path) for path in job.writes.values()]
    return bool(source and all(output and output.st_mtime_ns > source.st_mtime_ns for output in outputs))


def _status(path: str) -> os.stat_result | None:
    try:
        return None if paths.is_stream(path) else os.stat(path)
    except OSError:
        return None
