"""The stage that mends the damage that it is asked to, and points out the rest."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gmc_cli import catalogue
from gmc_cli.dsp.survey import survey
from gmc_cli.engine.sparing import spared
from gmc_cli.engine.subject import Subject
from gmc_cli.outcome import Defect
from gmc_cli.repair.base import Patient, Repair, runs
from gmc_cli.series import Array, Means


@dataclass(frozen=True)
class Stretch:
    repair: Repair
    samples: Array
    start: int  # of `samples` in the channel
    keep: slice  # the samples that are not margin


def repaired(subject: Subject, means: Means) -> Subject:
    """With the samples that the later stages are to see, and a record of what was found."""
    if subject.samples.dtype.kind == "c":
        return replace(subject, warnings=("complex values are not repaired",) * bool(subject.settings.repairs))
    aside: list[Repair] = []
    for name in _sought(subject):
        if not subject.survey.scale and name != "gaps":
            continue
        kind: type[Repair] = catalogue.load("repair", name)
        signal, asked = subject.signal, name in subject.settings.repairs
        audio, exact = subject.audio_rate is not None, signal.exact[subject.number] if signal.exact else ()
        patient = Patient(subject.samples, subject.survey, signal.rate, audio, subject.settings, asked, exact)
        if (repair := kind.examine(patient, means)) is None:
            continue
        course = "mend" if asked else "report" if subject.settings.mend_only else repair.unasked(patient)
        if course == "mend":
            subject = _mended(subject, repair, means)
        elif count := repair.glance(patient):
            subject = _noted(subject, repair.defect(count, False))
            aside += [repair] * (course == "set aside")
    whole = subject.samples
    for repair in aside:
        subject = replace(_treated(subject, repair, means)[0], whole=whole)
    return spared(subject)


def _sought(subject: Subject) -> tuple[str, ...]:
    """The kinds of damage to look for, in order."""
    settings, reasons = subject.settings, subject.signal.reasons_to_pass
    if not subject.survey.present:
        return ()
    if reasons and reasons[subject.number]:  # rain and event codes are all spikes and flat tops, so "all" spares them
        return replace(settings, repair=tuple(kind for kind in settings.repair if kind != "all")).repairs
    if settings.exact or subject.reason_to_pass:
        return settings.repairs
    if settings.fast and subject.audio_rate:  # hum counts as noise in sound
        return replace(settings, repair=(*settings.repair, "hum")).repairs
    return tuple(catalogue.REPAIRS)


def _mended(subject: Subject, repair: Repair, means: Means) -> Subject:
    treated, places = _treated(subject, repair, means)
    if not len(places):
        return subject
    defect = repair.defect(len(places), True)
    mends = subject.mends if repair.everywhere else subject.mends.plus(defect.kind, places)
    return _noted(replace(treated, mends=mends), defect)


def _noted(subject: Subject, defect: Defect) -> Subject:
    return replace(subject, defects=(*subject.defects, defect))


def _treated(subject: Subject, repair: Repair, means: Means) -> tuple[Subject, Array]:
    """The subject with new samples, and the start and stop of each place that changed."""
    samples, found = means.store(subject.samples.dtype), []
    tail = np.empty(0)
    for values, onward, places in means.mapper(_treat, _stretches(subject, repair)):
        values, tail = _faded(tail, values), onward
        found.append(places + len(samples))
        samples.append(values)
        means.tell("repairing", len(samples) / len(subject.samples))
    edges, counts = np.unique(np.concatenate(found), return_counts=True)
    if not len(edges):
        return subject, edges
    # An edge that comes twice is where a place passes from one block into the next.
    treated = replace(subject, samples=samples, survey=survey(samples, subject.signal.breaks))
    return treated, edges[counts == 1].reshape(-1, 2)


def _stretches(subject: Subject, repair: Repair) -> Iterator[Stretch]:
    for low, high in pairwise(sorted({0, *subject.signal.breaks, len(subject.samples)})):
        for first, last in pairwise([*range(low, high, repair.block), high]):
            start, stop = max(first - repair.margin, low), min(last + repair.margin, high)
            keep = slice(first - start, last - start)
            yield Stretch(repair.during(start, stop), subject.samples[start:stop], start, keep)


def _treat(stretch: Stretch) -> tuple[Array, Array, Array]:
    """The kept samples, those after them that are to be faded out, and the places that were mended."""
    repair, keep, values, y = stretch.repair, stretch.keep, stretch.samples, stretch.samples.astype(float)
    damaged = repair.find(y, stretch.start)
    if damaged[keep].any():
        values = np.where(damaged, repair.mend(y, damaged, stretch.start).astype(values.dtype), values)
    return values[keep], values[keep.stop :][: repair.fade], runs(damaged[keep])


def _faded(tail: Array, values: Array) -> Array:
    size = min(len(tail), len(values))
    head, values = values[:size], values.copy()
    change = np.subtract(tail[:size], head, out=np.zeros(size), where=np.isfinite(head))
    values[:size] += change * np.cos(np.pi / 2 * (np.arange(size) + 0.5) / max(size, 1)) ** 2
    return values
