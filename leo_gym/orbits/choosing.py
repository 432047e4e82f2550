"""Which of a file's element sets describe the sky at an episode's start."""

import re
from collections import Counter, defaultdict
from datetime import datetime, timedelta

from leo_gym.orbits.earth import EARTH_RADIUS_KM
from leo_gym.orbits.elements import DECAYED, WALKER_EPOCH, Elements, Listed
from leo_gym.orbits.propagation import MAX_ALTITUDE_KM, MIN_ALTITUDE_KM

_FAR = timedelta(days=30)


def choose(
    listed: list[Listed], start: datetime | None, window: timedelta
) -> tuple[list[Elements], datetime, Counter[str]]:
    """Return one set for each satellite in orbit, the start, and how many sets were dropped for each reason.

    The set is the one nearest to the middle of the `window` in which episodes start. Without a `start` it is the
    newest, and the start is the midnight before their median.
    """
    dropped = Counter(one.fault for one in listed if one.fault)
    histories = defaultdict[int, list[Listed]](list)
    for one in sorted(
        (one for one in listed if not one.fault), key=lambda one: (one.elements.number, one.elements.epoch)
    ):
        histories[one.elements.number].append(one)
    sound = []
    for history in histories.values():
        best = _nearest(history, start and start + window / 2)
        later = sum(one.elements.epoch > best.elements.epoch for one in history)
        dropped.update({"older duplicates": len(history) - 1 - later, "later duplicates": later})
        if fault := _fault(best.elements):
            dropped[fault] += 1
        else:
            sound.append(best._replace(decay=min((one.decay for one in history if one.decay), default=None)))
    median = _median(sound)
    if start is None:
        sound = _not_dated_out(sound, median, median, None, dropped)
        start = _median(sound).replace(hour=0, minute=0, second=0, microsecond=0)
    else:
        sound = _not_dated_out(sound, min(median, start), start, max(median, start + window), dropped)
    return [one.elements for one in sound], start, +dropped


def _nearest(history: list[Listed], moment: datetime | None) -> Listed:
    """An absurd set gives way to any other, and of two that are equally near the later wins."""
    sane = [one for one in reversed(history) if not _is_absurd(one.elements)] or history[-1:]
    return min(sane, key=lambda one: abs(one.elements.epoch - moment)) if moment else sane[0]


def _median(listed: list[Listed]) -> datetime:
    """The sets of satellites that have since decayed may be of any age, so they count only if all are such."""
    epochs = sorted(one.elements.epoch for one in [one for one in listed if not one.decay] or listed)
    return epochs[len(epochs) // 2] if epochs else WALKER_EPOCH


def _not_dated_out(
    sound: list[Listed], earliest: datetime, start: datetime, latest: datetime | None, dropped: Counter[str]
) -> list[Listed]:
    """Count and leave out the satellites that are not in orbit at the start, and those with elements of other times."""
    kept = []
    for one in sound:
        if one.decay and one.decay <= start:
            dropped[DECAYED] += 1
        elif latest and one.launch and one.launch > start:
            dropped["launched after the start"] += 1
        elif one.elements.epoch < earliest - _FAR:
            dropped[f"over {_FAR.days} days older than the rest"] += 1
        elif latest and one.elements.epoch > latest + _FAR:
            dropped[f"over {_FAR.days} days later than the rest"] += 1
        else:
            kept.append(one)
    return kept


def _is_absurd(elements: Elements) -> bool:
    shaped = 0 <= elements.eccentricity < 1 and 0 <= elements.inclination_deg <= 180
    return not (shaped and 0.01 < elements.revolutions_per_day < 100)


def _fault(elements: Elements) -> str | None:
    if re.search(r"\b(DEB|DEBRIS)\b", elements.name, re.IGNORECASE):
        return "debris"
    if re.search(r"\b(R/B|ROCKET BODY)", elements.name, re.IGNORECASE):
        return "rocket bodies"
    if _is_absurd(elements):
        return "absurd"
    if elements.semi_major_axis_km * (1 - elements.eccentricity) < EARTH_RADIUS_KM + MIN_ALTITUDE_KM:
        return "decayed"
    if elements.semi_major_axis_km * (1 + elements.eccentricity) > EARTH_RADIUS_KM + MAX_ALTITUDE_KM:
        return "beyond low Earth orbit"
    return None
