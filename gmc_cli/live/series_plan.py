"""What a series' latest samples say about how to denoise the next ones."""

from dataclasses import dataclass, field, replace

import numpy as np

from gmc_cli.choose.plan import Plan, passed_through
from gmc_cli.dsp.bridging import bridge
from gmc_cli.dsp.repeats import in_runs
from gmc_cli.engine.grouping import grouped
from gmc_cli.engine.measuring import measured
from gmc_cli.engine.planning import planned
from gmc_cli.engine.subject import surveyed
from gmc_cli.formats.columns import Column
from gmc_cli.formats.columns.habits import Habits, find_habits, without_usual_codes
from gmc_cli.formats.columns.profile import profile
from gmc_cli.series import Array, Means, Signal
from gmc_cli.settings import Settings

LEAST_KNOWN = 96  # samples; fewer say too little about the noise, and pass as they are
WILD = 30  # times a window's usual range: a value so far out is a code or an event, and keeps its digits
CHECKED = 96  # samples around those that go out, on which the plan is checked
SIDE, LULL = 32, 0.05  # that many samples with under this share of the usual roughness have lost their noise
EXCESS = 1.5  # the most power that may be removed there, over the noise's


@dataclass(frozen=True)
class Estimates:
    values: Array
    changes: Array  # the short way round, for an angle
    nonzeros: Array  # by window
    iterations: int


@dataclass(frozen=True)
class Outlook:
    plan: Plan = field(default_factory=lambda: passed_through(f"fewer than {LEAST_KNOWN} samples"))
    habits: Habits = field(default_factory=Habits)
    roughness: float = 0.0  # of the samples that the plan was made on, in its units
    told: bool = False  # the user has said what the noise is

    @classmethod
    def of(cls, history: Array, column: Column, settings: Settings, noise_sample: Array | None) -> "Outlook":
        habits = _habits(replace(column, stored=history))
        if habits.circle and not habits.circle.sure:
            return cls(passed_through("it may be an angle"), habits)
        history = _unwrapped(history[~np.isin(history, habits.codes + habits.exact)], habits)
        if len(history) < LEAST_KNOWN:
            return cls(habits=habits)
        history = _since_lull(history)
        signal = Signal([history], noise_samples=[] if noise_sample is None else [noise_sample])
        (group,) = grouped(surveyed([signal], replace(settings, fast=True)))
        (plan,) = planned([measured(group, Means())], Means())[0].plans
        told = bool(settings.sigma) or noise_sample is not None
        return cls(plan, habits, float(_roughness(plan.units.reduce(history))), told)

    def apply(self, windows: Array, centres: Array) -> Estimates:
        """To a stack of windows. In each, only the samples about its place in `centres` will be used."""
        recipe, units, limits, circle = self.plan.recipe, self.plan.units, self.plan.limits, self.habits.circle
        assert recipe
        special = np.isin(windows, self.habits.codes + self.habits.exact) | _wild(windows)
        given = np.array([_bridged(*pair, self.habits) for pair in zip(windows, special, strict=True)])
        y = units.reduce(given)
        estimates, fits = recipe.apply(y)
        removed = y - estimates
        result = given - removed * (self._shares(y, removed, centres) * limits.share * units.scale)
        if np.isrealobj(result):
            result = result.clip(given.min(axis=1, keepdims=True), given.max(axis=1, keepdims=True))
        stays = special | (result == given)
        if limits.least_held:
            apart = np.pad(windows, ((0, 0), (0, 1)), constant_values=np.nan)
            stays |= in_runs(apart.ravel(), limits.least_held).reshape(apart.shape)[:, :-1]
        changes = np.where(stays, 0, result - given)
        if circle:
            result = (result - circle.low) % circle.period + circle.low
        nonzeros = np.count_nonzero(fits[0].solution.x.reshape(len(y), -1), axis=1)
        iterations = max(fit.solution.iterations for fit in fits)
        return Estimates(np.where(stays, windows, result), changes, nonzeros, iterations)

    def _shares(self, y: Array, removed: Array, centres: Array) -> Array:
        """The plan knew only the past. If it takes more than the noise can be, the rest is signal that is new to it."""
        recipe, size = self.plan.recipe, min(CHECKED, y.shape[1])
        assert recipe
        near = np.clip(centres - size // 2, 0, y.shape[1] - size)[:, None] + np.arange(size)
        y_near, removed = np.take_along_axis(y, near, 1), np.take_along_axis(removed, near, 1)
        power = np.full(len(y), recipe.noise.sigma**2)
        if checked := self.roughness and not self.told:
            level = recipe.follower.along(y).level if recipe.follower else None
            most = 1.0 if level is None else np.take_along_axis(level, near, 1).mean(axis=1)
            power *= np.minimum(np.maximum(most, 1), 1.5 * _roughness(y_near) / self.roughness)
        taken = np.mean(np.abs(removed) ** 2, axis=1) + 1e-300
        shares = np.minimum(1, EXCESS * recipe.strength**2 * power / taken)[:, None]
        return np.minimum(shares, _lulls(y) / (LULL * self.roughness)) if checked else shares


def _habits(column: Column) -> Habits:
    if column.kind != "real":
        return Habits()
    found, usual = without_usual_codes(profile(column, 0))
    return usual | find_habits(found, with_codes=True)[1]


def _roughness(y: Array) -> Array:
    """The power of the finest detail, which is nearly all noise."""
    return np.mean(np.abs(np.diff(y, 4)) ** 2, axis=-1)


def _since_lull(history: Array) -> Array:
    """Without the part in which the noise was far stronger than it is at the end."""
    detail = np.abs(np.diff(history, 4)) ** 2
    levels = np.median(detail[len(detail) % LEAST_KNOWN :].reshape(-1, LEAST_KNOWN), axis=1)
    loud = np.flatnonzero(LULL * levels[:-2] > levels[-2:].max(initial=0))
    return history[-max(len(levels) - loud[-1] - 2, 2) * LEAST_KNOWN :] if len(loud) else history


def _lulls(y: Array) -> Array:
    """The roughness just before or just after each sample, whichever is less. It shows at once when noise stops."""
    detail = np.abs(np.diff(y, 4)) ** 2
    width = min(SIDE, detail.shape[1])
    means = np.lib.stride_tricks.sliding_window_view(detail, width, axis=1).mean(axis=-1)
    return np.minimum(*(np.pad(means, ((0, 0), ends), "edge") for ends in ((width + 3, 0), (0, width + 3))))


def _unwrapped(values: Array, habits: Habits) -> Array:
    return np.unwrap(values, period=habits.circle.period) if habits.circle else values


def _bridged(window: Array, special: Array, habits: Habits) -> Array:
    if special.all():
        return window
    result = np.full_like(window, np.nan)
    result[~special] = _unwrapped(window[~special], habits)
    return bridge(result)


def _wild(windows: Array) -> Array:
    low, high = np.quantile(windows.real, (0.2, 0.8), axis=1, keepdims=True)
    return (high > low) & (np.abs(windows.real - (low + high) / 2) > WILD * (high - low))
