"""Sound, denoised a frame at a time."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from gmc_cli.choose.sound_pass import METHOD, shrunk
from gmc_cli.choose.sound_recipe import wiener_gain
from gmc_cli.dsp.fourier import fast_size, invert, transform
from gmc_cli.dsp.repeats import SILENCE, in_runs
from gmc_cli.errors import SettingError
from gmc_cli.live.sound_noise import LiveNoise
from gmc_cli.models.lapped import Lapped, sine_window
from gmc_cli.outcome import Outcome
from gmc_cli.series import Array
from gmc_cli.settings import DEFAULT_RELATIVE_LAM, MAX_FRAME, Settings, require

DEFAULT_DELAY = 0.1  # seconds
SHARE_OF_DELAY = 0.7  # of the default, that the frame takes; the rest is for the work
LEAST_FRAME = 32
LONGEST_FRAME = 0.13  # seconds; a longer one blurs speech
CONTEXT = 4  # frames that one frame's gains depend on
LOUDEST = 1e12  # power over the noise's, past which the gain is 1 anyway


def frame_within(settings: Settings, rate: float, delay: int | None) -> int:
    """A sample goes out once the last frame that holds it is in: at most a frame later."""
    if settings.model not in (None, "stft") or not settings.wants_refit:
        option = f"--model {settings.model}" if settings.wants_refit else "--no-refit"
        raise SettingError(f"{option} is not for live sound, which has one method; leave it out")
    if frame := settings.frame:
        least = f"at least the --frame, {frame}"
        require(frame <= (delay or DEFAULT_DELAY * rate), "--delay", delay or f"{DEFAULT_DELAY} s", least)
        return frame
    require(delay is None or delay >= LEAST_FRAME, "--delay", delay, f"at least {LEAST_FRAME} samples for sound")
    most = min(delay or SHARE_OF_DELAY * DEFAULT_DELAY * rate, LONGEST_FRAME * rate, MAX_FRAME)
    return next(
        (size for size in range(int(most) // 16 * 16, LEAST_FRAME, -16) if fast_size(size) == size), LEAST_FRAME
    )


class LiveSound:
    """Samples are (channel, time). Those that are not finite, and digital silence, stay as they are."""

    def __init__(
        self, settings: Settings, rate: float, delay: int | None, noise_samples: Sequence[Array | None]
    ) -> None:
        self.delay = frame_within(settings, rate, delay)
        turns = np.arange(len(noise_samples)) / len(noise_samples)
        self._channels = [
            LiveChannel(settings, self.delay, LiveNoise(settings, rate, self.delay, sample, turn))
            for sample, turn in zip(noise_samples, turns, strict=True)
        ]
        self._hop = self.delay // 2
        self._held = np.empty((len(self._channels), 0))  # from the first sample that is not out
        self._started = False

    def feed(self, samples: Array) -> Array:
        held, hop = np.concatenate([self._held, samples], axis=1), self._hop
        if not self._started and held.shape[1] >= hop:
            self._started = True
            for channel, row in zip(self._channels, held, strict=True):
                channel.step(np.concatenate([row[:hop][::-1], row[:hop]]), 0)
        count = max(held.shape[1] // hop - 1, 0) * hop
        self._held = held[:, count:].copy()
        return self._steps(held, count)

    def finish(self) -> Array:
        """All that is held. Samples that are fed after that find the noise known."""
        held, started, self._held, self._started = self._held, self._started, self._held[:, :0], False
        return self._steps(np.pad(held, ((0, 0), (0, self.delay)), "symmetric"), held.shape[1]) if started else held

    def outcomes(self) -> list[Outcome]:
        return [channel.outcome() for channel in self._channels]

    def _steps(self, held: Array, count: int) -> Array:
        output = np.empty((len(held), count))
        for channel, row, out in zip(self._channels, held, output, strict=True):
            for at in range(0, count, self._hop):
                out[at : at + self._hop] = channel.step(row[at : at + self.delay], min(self._hop, count - at))
        return output


class LiveChannel:
    def __init__(self, settings: Settings, frame: int, noise: LiveNoise) -> None:
        self._settings, self._frame, self._noise = settings, frame, noise
        self._threshold = Lapped(frame).threshold(settings.resolved_gamma)
        self._share = 1 - 10 ** (-settings.reduction / 20) if settings.reduction else 1.0
        self._ratios: deque[Array] = deque(maxlen=CONTEXT)
        self._tail = np.zeros(frame // 2)  # what the last frame takes off its second half
        self._before = np.empty(0)  # the latest samples that are out, as they came in
        self._low, self._high = np.inf, -np.inf
        self._count = self._frames = self._nonzeros = 0
        self._removed = self._noise_power = 0.0

    def step(self, frame: Array, count: int) -> Array:
        """Gives that many of the frame's first half, denoised."""
        hop, present = len(frame) // 2, np.isfinite(frame)
        seen = np.concatenate([self._before, frame])
        stays = ~present | in_runs(seen, min(SILENCE, hop))[len(self._before) :]
        self._before = seen[: len(self._before) + count][-SILENCE:]
        values = frame[present]
        self._low, self._high = values.min(initial=self._low), values.max(initial=self._high)

        removed = self._removal(frame, present, not stays.any())
        removed, self._tail = removed[:hop] + self._tail, removed[hop:]
        given = frame[:count]
        output = np.where(stays[:count], given, np.clip(given - removed[:count], self._low, self._high))
        change = np.subtract(output, given, out=np.zeros(count), where=present[:count])
        self._count, self._removed = self._count + count, self._removed + float(change @ change)
        return output

    def outcome(self) -> Outcome:
        if not self._frames:
            return Outcome(notes=("passed through: too short or too silent to show its noise",))
        sigma, settings = np.sqrt(self._noise_power / self._frames), self._settings
        return Outcome(
            model="stft",
            settings={"frame": self._frame},
            lam=float(self._threshold * settings.strength * sigma / np.sqrt(2)),
            lam_relative=settings.lam or DEFAULT_RELATIVE_LAM,
            gamma=settings.resolved_gamma,
            refit=True,
            solver=METHOD,
            noise_sigma=float(sigma),
            noise_kind=self._noise.kind,
            iterations=1,
            nonzeros=self._nonzeros,
            residual_rms=float(np.sqrt(self._removed / max(self._count, 1))),
        )

    def _removal(self, frame: Array, present: Array, whole: bool) -> Array:
        size, settings = len(frame), self._settings
        coefficients = transform(np.where(present, frame - self._noise.offset, 0) * sine_window(size), size)
        power = coefficients.real**2 + coefficients.imag**2
        noise = self._noise.hear(frame[size // 2 :], power if whole else None)
        if not np.any(noise):
            return np.zeros(size)
        self._noise_power, self._frames = self._noise_power + 2 * float(np.mean(noise)), self._frames + 1
        noise = np.maximum(noise * settings.strength**2, power / LOUDEST + 1e-300)
        self._ratios.append((power / noise).astype(np.float32))
        kept = shrunk(np.array(self._ratios), self._threshold, settings.resolved_gamma)
        self._nonzeros += int(np.count_nonzero(kept[-1]))
        coefficients *= self._share * (1 - wiener_gain(kept)[-1])
        return invert(coefficients, size, real=True) * sine_window(size)
