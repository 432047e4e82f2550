"""Means and paired ratios over seeds, with 95 % confidence intervals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

_RESAMPLES = 10_000


class Estimate(NamedTuple):
    """A value and its interval, which one seed cannot give."""

    mean: float
    low: float | None
    high: float | None


def mean_interval(values: Sequence[float]) -> Estimate:
    """Return the mean with Student's t interval, cut off at 0 if no value is negative."""
    mean, low, high = mean_difference(values)
    return Estimate(mean, low if low is None or min(values) < 0 else max(low, 0.0), high)


def mean_difference(differences: Sequence[float]) -> Estimate:
    """Return the mean with Student's t interval, which may reach below 0."""
    mean = float(np.mean(differences))
    if len(differences) < 2:
        return Estimate(mean, None, None)
    half = _half_width(differences)
    return Estimate(mean, mean - half, mean + half)


def told_apart(differences: Sequence[float]) -> bool:
    """Tell whether Student's interval of paired differences leaves out 0. The bootstrap is too bold on few seeds."""
    if len(differences) < 2:
        return False
    return bool(abs(np.mean(differences)) > _half_width(differences))


def _half_width(values: Sequence[float]) -> float:
    return float(stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(len(values)))


def paired_ratio(values: Sequence[float], baseline: Sequence[float]) -> Estimate | None:
    """Return the ratio of the means, with a bootstrap interval that resamples the seeds in pairs."""
    top, bottom = np.asarray(values), np.asarray(baseline)
    if bottom.sum() <= 0:
        return None
    ratio = float(top.sum() / bottom.sum())
    if len(top) < 2 or bottom.min() <= 0:
        return Estimate(ratio, None, None)
    picks = _resamples(len(top))
    return Estimate(ratio, *np.quantile(top[picks].sum(axis=1) / bottom[picks].sum(axis=1), [0.025, 0.975]).tolist())


def geometric_mean(ratios: Sequence[float]) -> Estimate:
    """Return the geometric mean, with a bootstrap interval."""
    logs = np.log(ratios)
    if len(logs) < 2:
        return Estimate(float(np.exp(logs.mean())), None, None)
    bounds = np.quantile(logs[_resamples(len(logs))].mean(axis=1), [0.025, 0.975])
    return Estimate(*np.exp([logs.mean(), *bounds]).tolist())


def suite_mean(ratios: Sequence[Sequence[float]]) -> Estimate:
    """Return the geometric mean over scenarios (rows) of their gains. A seed is resampled in all of them at once."""
    return geometric_mean(np.exp(np.log(ratios).mean(axis=0)).tolist())


def _resamples(count: int) -> np.ndarray:
    return np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
