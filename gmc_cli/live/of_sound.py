"""Sound, denoised a frame at a time."""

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
CONTEXT = 3  # frames that one frame's gains depend on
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
        self._filter, self._hop = FrameFilter(settings, rate, self.delay, noise_samples), self.delay // 2
        self._held = np.empty((len(noise_samples), 0))  # from the first sample that is not out
        self._started = False

    @property
    def wanted(self) -> int:
        """How many more samples it takes for any to come out."""
        return self.delay - self._held.shape[1]

    def feed(self, samples: Array) -> Array:
        held, hop = np.concatenate([self._held, samples], axis=1), self._hop
        if not self._started and held.shape[1] >= hop:
            self._started = True
            self._filter.step(np.pad(held[:, :hop], ((0, 0), (hop, 0)), "symmetric"), 0)
        count = max(held.shape[1] // hop - 1, 0) * hop
        self._held = held[:, count:].copy()
        return self._steps(held, count)

    def finish(self) -> Array:
        """All that is held. Samples that are fed after that find the noise known."""
        held, started, self._held, self._started = self._held, self._started, self._held[:, :0], False
        return self._steps(np.pad(held, ((0, 0), (0, self.delay)), "symmetric"), held.shape[1]) if started else held

    def outcomes(self) -> list[Outcome]:
        return list(map(self._filter.outcome, range(len(self._held))))

    def _steps(self, held: Array, count: int) -> Array:
        output = np.empty((len(held), count))
        for at in range(0, count, self._hop):
            output[:, at : at + self._hop] = self._filter.step(
                held[:, at : at + self.delay], min(self._hop, count - at)
            )
        return output


class FrameFilter:
    """Each channel is denoised alone, but all in one call: a frame is so short that the calls are most of the cost."""

    def __init__(self, settings: Settings, rate: float, frame: int, noise_samples: Sequence[Array | None]) -> None:
        self._settings, self._frame, count = settings, frame, len(noise_samples)
        self._noises = [LiveNoise(settings, rate, frame, each, at / count) for at, each in enumerate(noise_samples)]
        self._threshold = Lapped(frame).threshold(settings.resolved_gamma)
        self._share = 1 - 10 ** (-settings.reduction / 20) if settings.reduction else 1.0
        self._ratios = np.zeros((count, CONTEXT, frame // 2 + 1), np.float32)
        self._tail = np.zeros((count, frame // 2))  # what the last frame takes off its second half
        self._before = np.empty((count, 0))  # the latest samples that are out, as they came in
        self._low, self._high = np.full((count, 1), np.inf), np.full((count, 1), -np.inf)
        self._count = 0
        self._frames, self._nonzeros, self._removed, self._noise_power = np.zeros((4, count))  # sums, by channel

    def step(self, frames: Array, count: int) -> Array:
        """Gives that many of the frames' first halves, denoised."""
        hop, present = self._frame // 2, np.isfinite(frames)
        seen, known = np.concatenate([self._before, frames], axis=1), self._before.shape[1]
        stays = ~present | np.array([in_runs(row, min(SILENCE, hop))[known:] for row in seen])
        self._before = seen[:, : known + count][:, -SILENCE:]
        where = True if present.all() else present  # a mask makes these several times slower
        self._low = np.minimum(self._low, frames.min(axis=1, keepdims=True, initial=np.inf, where=where))
        self._high = np.maximum(self._high, frames.max(axis=1, keepdims=True, initial=-np.inf, where=where))

        removed = self._removal(frames, present, ~stays.any(axis=1))
        removed, self._tail = removed[:, :count] + self._tail[:, :count], removed[:, hop:]
        given = frames[:, :count]
        output = np.where(stays[:, :count], given, np.minimum(np.maximum(given - removed, self._low), self._high))
        change = np.subtract(output, given, out=np.zeros(given.shape), where=present[:, :count])
        self._count += count
        self._removed += np.vecdot(change, change)
        return output

    def outcome(self, channel: int) -> Outcome:
        if not self._frames[channel]:
            return Outcome(notes=("passed through: too short or too silent to show its noise",))
        sigma, settings = float(np.sqrt(self._noise_power[channel] / self._frames[channel])), self._settings
        return Outcome(
            model="stft",
            settings={"frame": self._frame},
            lam=self._threshold * settings.strength * sigma / 2**0.5,
            lam_relative=settings.lam or DEFAULT_RELATIVE_LAM,
            gamma=settings.resolved_gamma,
            refit=True,
            solver=METHOD,
            noise_sigma=sigma,
            noise_kind=self._noises[channel].kind,
            iterations=1,
            nonzeros=int(self._nonzeros[channel]),
            residual_rms=float(np.sqrt(self._removed[channel] / max(self._count, 1))),
        )

    def _removal(self, frames: Array, present: Array, whole: Array) -> Array:
        size, settings, offsets = self._frame, self._settings, np.array([[each.offset] for each in self._noises])
        coefficients = transform(np.where(present, frames - offsets, 0) * sine_window(size), size)
        power = coefficients.real**2 + coefficients.imag**2
        noise = np.empty_like(power)
        for at, each in enumerate(self._noises):
            noise[at] = each.hear(frames[at, size // 2 :], power[at] if whole[at] else None)
        levels = noise.mean(axis=1)
        known = levels > 0
        self._noise_power += 2 * levels
        self._frames += known
        self._ratios[:, :-1] = self._ratios[:, 1:]
        self._ratios[:, -1] = (
            known[:, None] * power / np.maximum(noise * settings.strength**2, power / LOUDEST + 1e-300)
        )
        kept = shrunk(self._ratios, self._threshold, settings.resolved_gamma)
        self._nonzeros += known * np.count_nonzero(kept[:, -1], axis=1)
        coefficients *= (self._share * known[:, None]) * (1 - wiener_gain(kept)[:, -1])
        return invert(coefficients, size, real=True) * sine_window(size)
