"""Counters: running totals of data, as routers and operating systems keep them."""

from pathlib import Path

import numpy as np

from leo_gym._arrays import Bools, Floats
from leo_gym.parsing.notes import note, warn

_WRAPS = (2.0**32, 2.0**64)
_LEAST_SAMPLES = 4


def looks_like_counter(values: Floats, one: float) -> bool:
    """Tell whether values only ever rise, but for a rare restart or the wraps of 32 bits. `one` is their unit."""
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    falls, rises = steps < 0, int((steps > 0).sum())
    if rises < max(_LEAST_SAMPLES - 1, len(steps) / 4):
        return False
    if (
        2**31 < values.max() / one < 2**32
        and falls.sum() <= rises / 3
        and values[1:][falls].max(initial=0) / one < 2**31
    ):
        return True
    restarts = values[1:][falls] < values[:-1][falls] / 2
    return bool(restarts.all()) and falls.sum() <= max(rises // 20, rises >= 5)


def counted_rates(path: Path, seconds: Floats, totals: Floats, ones: Floats) -> Floats:
    """Return the rates between rising times, (times − 1, columns), from totals that are NaN where unknown."""
    rates, wraps, restarts = np.zeros((len(seconds) - 1, totals.shape[1])), 0, list[float]()
    dropouts, late_starts = list[float](), 0
    for column, one in enumerate(ones):
        known = np.flatnonzero(~np.isnan(totals[:, column]))
        dips = _dips(seconds[known], totals[known, column])
        dropouts += (seconds[known[dips]] - seconds[0]).tolist()
        known = known[~dips]
        if len(known) > 1:
            between, wrapped, restarted = _between(seconds[known], totals[known, column], one)
            rates[known[0] : known[-1], column] = np.repeat(between, np.diff(known))
            late_starts += totals[known[0], column] == 0 and 0 < 100 * between[1:].max(initial=0) < between[0]
            wraps += len(wrapped)
            restarts += (seconds[known[restarted + 1]] - seconds[0]).tolist()
    note(path, f"running totals, with {wraps:,} wraps and {len(restarts):,} restarts")
    if dropouts:
        cause = f"the counter drops and at once comes back, first after {min(dropouts):,.10g} s"
        warn(path, f"{cause}; such values count as missing, {len(dropouts):,} in all")
    if late_starts:
        warn(path, "the counter leaps from a first value of 0; if that 0 stands for no reading, leave its field empty")
    if restarts:
        cause = (
            f"the counter falls {len(restarts):,} times, first after {min(restarts):,.10g} s, and is taken to restart"
        )
        warn(path, f"{cause}; if the values are no running totals, set traffic.trace.counter = false")
    return rates


def _dips(seconds: Floats, totals: Floats) -> Bools:
    """Mark failed readings: a low value, perhaps repeated, from which the total leaps back far too fast."""
    starts = np.flatnonzero(np.diff(totals, prepend=np.nan) != 0)  # of each run of one value
    levels, rates = totals[starts], np.diff(totals)[starts[1:] - 1] / np.diff(seconds)[starts[1:] - 1]
    low = np.flatnonzero((levels[1:-1] < levels[:-2]) & (levels[2:] >= levels[:-2])) + 1
    failed = np.zeros(len(starts), dtype=bool)
    failed[low] = rates[low] > 2 * np.delete(rates, low).max(initial=0)
    return np.repeat(failed, np.diff(starts, append=len(totals)))


def _between(seconds: Floats, totals: Floats, one: float) -> tuple[Floats, np.ndarray, np.ndarray]:
    """Return the rates, and the places of wraps and of restarts. A fall is what gives a rate like the others."""
    spans = np.diff(seconds)
    rates = np.diff(totals) / spans
    falls = np.flatnonzero(rates < 0)
    limit = next((limit * one for limit in _WRAPS if totals.max() <= limit * one), np.inf)
    most = 2 * rates.max() if rates.max() > 0 else limit / 2 / spans.max()
    wrapped = rates[falls] + limit / spans[falls]
    is_wrap = np.isfinite(wrapped) & (wrapped <= most)
    rates[falls] = np.where(is_wrap, wrapped, totals[falls + 1] / spans[falls])
    for fall in falls[~is_wrap & (rates[falls] > 5 * most)]:  # it cannot have counted so much from 0
        rates[fall] = rates[fall - 1] if fall else 0
    return rates, falls[is_wrap], falls[~is_wrap]
