"""What a person wants to know of a result, in plain sentences: the noise, the gain, the damage, and what to try."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from gmc_cli.outcome import Defect, Outcome
from gmc_cli.report.result import ChannelResult, Result
from gmc_cli.report.wording import counted, ends, listed, rounded
from gmc_cli.settings import Settings

_PLACES = {"clicks": "click", "spikes": "spike", "clipping": "clipped peak", "gaps": "gap"}
_MOST_NAMES = 3
_NEARLY_ALL = 12  # dB


def sentences(result: Result, settings: Settings) -> Iterator[str]:
    channels, verb = result.channels, "would mend" if result.output is None else "mended"
    if not settings.mend_only:
        yield _noise(result)
    if result.kind == "audio" and (removed := _removed(channels)):
        yield removed
        if all((each.level_drop_db or 0) >= _NEARLY_ALL for each in channels):
            yield "that was nearly all of it: a steady sound, such as rain, counts as noise; --reduction keeps some"
    if gain := _gain(channels):
        yield gain
    if mended := _damage(result, repaired=True):
        yield f"{verb}: {_account(result, mended)}"
    elif settings.repairs:
        yield f"{verb}: nothing" + ", as no such damage was found" * (not _damage(result, repaired=False))
    if "hum" in settings.repairs and not all(each.rate or result.rate for each in channels):
        yield "hum was not looked for, as the sample rate is unknown; give --rate"
    if result.gain_db:
        yield f"turned down by {-result.gain_db:.2f} dB, to make room for the restored peaks"
    if left := _damage(result, repaired=False):
        unasked = [kind for kind in left if kind.replace("spikes", "clicks") not in settings.repairs]
        way = f"; add --repair {','.join(unasked)}" if unasked else ""
        yield f"found, not mended: {_account(result, left)}{way}"


def advice(result: Result) -> str | None:
    if not any(channel.choice.model for channel in result.channels):
        return None
    if result.kind == "audio":
        return "next: --reduction 12 is gentler, --lam 0.8 stronger; hear what went with --residual removed.wav"
    return "next: --lam 0.3 keeps more detail, --lam 0.8 smooths more; see the result with --plot result.png"


def gain_db(channel: ChannelResult) -> float | None:
    """How much nearer the clean signal it is: truly if there is a reference, and otherwise by estimate."""
    before, after = channel.rmse_before, channel.rmse_after
    if before is None:
        before, after = channel.choice.noise_sigma, channel.choice.rmse_estimate
    return 20 * (math.log10(before) - math.log10(after)) if before and after and math.isfinite(before + after) else None


def _noise(result: Result) -> str:
    noisy = [each for each in result.channels if each.choice.model and each.choice.noise_sigma]
    if not noisy:
        return "noise: none found" if any(each.choice.model for each in result.channels) else "noise: none removed"
    words = ["noise: " + " or ".join(sorted({each.choice.noise_kind for each in noisy}))]
    if result.kind == "audio":
        words.append(f"at {_range(20 * math.log10(each.choice.noise_sigma) for each in noisy)} dBFS")
    elif len(result.channels) == 1:
        words.append(f"RMS {rounded(noisy[0].choice.noise_sigma)} {noisy[0].unit}".rstrip())
    if len(noisy) < len(result.channels):
        words.append(f"in {len(noisy)} of {len(result.channels)} channels")
    return ", ".join(words)


def _removed(channels: Sequence[ChannelResult]) -> str | None:
    """Music may have no pause in which the noise can be heard to fall."""
    sizes = [each.choice.residual_rms for each in channels if isinstance(each.choice, Outcome) and each.choice.model]
    if not any(sizes):
        return None
    drops = [each.floor_drop_db for each in channels if (each.floor_drop_db or 0) >= 1]
    quieter = f", which makes the quietest passages {_range(filter(None, drops))} dB quieter" if drops else ""
    return f"removed: {_range(20 * math.log10(size) for size in sizes if size)} dBFS{quieter}"


def _gain(channels: Sequence[ChannelResult]) -> str | None:
    gains = [gain for gain in map(gain_db, channels) if gain is not None]
    some = f", in {counted(len(gains), 'channel')}" * (len(gains) < sum(bool(each.choice.model) for each in channels))
    if gains and any(each.rmse_before is not None for each in channels):
        return f"gained: {_range(gains, 1)} dB against the reference{some}"
    if gains:
        verb = "gained" if isinstance(channels[0].choice, Outcome) else "would gain"
        return f"{verb}: about {_range(gains)} dB, by estimate{some}"
    return None


def _range(values: Iterable[float], digits: int = 0) -> str:
    return ends([round(value, digits) + 0.0 for value in values], f".{digits}f")  # adding 0 clears a minus sign


def _damage(result: Result, repaired: bool) -> dict[str, list[tuple[str, Defect]]]:
    """By kind, each channel that has it."""
    found: dict[str, list[tuple[str, Defect]]] = {}
    for channel in result.channels:
        for defect in channel.choice.defects:
            if defect.repaired == repaired:
                found.setdefault(defect.kind, []).append((channel.name, defect))
    return found


def _account(result: Result, damage: Mapping[str, Sequence[tuple[str, Defect]]]) -> str:
    """Kinds that are in the same channels name them once."""
    by_place: dict[str, list[str]] = {}
    for pairs in damage.values():
        by_place.setdefault(_where(result, [name for name, _ in pairs]), []).append(phrase([one for _, one in pairs]))
    return "; ".join(listed(phrases) + place for place, phrases in by_place.items())


def phrase(defects: Sequence[Defect]) -> str:
    first, count = defects[0], sum(defect.count or 0 for defect in defects)
    if first.hz:
        return f"{first.kind} at {first.hz:.4g} Hz"
    if not count:
        return first.kind
    return "about " * (not first.repaired and count >= 20) + counted(count, _PLACES.get(first.kind, first.kind))


def _where(result: Result, names: Sequence[str]) -> str:
    if len(result.channels) == 1 or (result.kind == "audio" and len(names) == len(result.channels)):
        return ""
    if len(names) > _MOST_NAMES:
        return f" in {len(names)} channels"
    numbered = f"{'channel' if result.kind == 'audio' else 'column'}{'s' * (len(names) > 1)} "
    return f" in {numbered * all(map(str.isdigit, names))}{listed(names)}"
