"""From a scenario's shells or file to the satellites that can be trusted."""

import re
import warnings
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from leo_gym.errors import LeoGymError, LeoGymWarning
from leo_gym.orbits.earth import EARTH_RADIUS_KM
from leo_gym.orbits.element_files import parse_elements
from leo_gym.orbits.elements import OTHER_THEORY, WALKER_EPOCH, Elements, Listed, walker_elements
from leo_gym.orbits.propagation import MAX_ALTITUDE_KM, MIN_ALTITUDE_KM, Clock, Fleet
from leo_gym.parsing.notes import note, taking_notes
from leo_gym.parsing.text import WESTERN, read_text
from leo_gym.scenario.settings import Scenario
from leo_gym.scenario.space import WalkerShell

STALE_AFTER = timedelta(days=14)
_FAR_OLDER = timedelta(days=30)


class Catalogue(NamedTuple):
    fleet: Fleet
    earliest_start: datetime  # of an episode
    dropped: Counter[str]  # by reason


def load_fleet(scenario: Scenario) -> Catalogue:
    constellation, start = scenario.constellation, as_time(scenario.time.start)
    if constellation.elements is None:
        start = start or WALKER_EPOCH
        return Catalogue(_walker_fleet(constellation.shells, start), start, Counter())
    text = read_text(constellation.elements, code_page=scenario.code_page or WESTERN)  # no word of it is ever shown
    catalogue, notes, complaints = _file_fleet(constellation.elements, text, start, constellation.checksums)
    for one in notes:
        note(*one)
    for complaint in complaints:
        warnings.warn(complaint, LeoGymWarning, stacklevel=2)
    return catalogue


def as_time(start: date | None) -> datetime | None:
    if start is None or isinstance(start, datetime):
        return start
    return datetime(start.year, start.month, start.day, tzinfo=UTC)


def staleness(path: Path, elements_date: datetime, start: datetime) -> str | None:
    """Word the complaint about a start that lies too far from the elements' date, if it does."""
    if abs(start - elements_date) <= STALE_AFTER:
        return None
    return (
        f"{path}: the start, {start:%Y-%m-%d}, is {abs(start - elements_date).days} days from the elements' date, "
        f"{elements_date:%Y-%m-%d}, so positions will be far off. Change time.start or use other elements."
    )


@lru_cache(maxsize=4)
def _walker_fleet(shells: tuple[WalkerShell, ...], epoch: datetime) -> Fleet:
    return Fleet(walker_elements(shells, epoch))


@lru_cache(maxsize=2)  # the envs of a vector env share one fleet
def _file_fleet(
    path: Path, text: str, start: datetime | None, checksums: bool
) -> tuple[Catalogue, list[tuple[Path, str]], list[str]]:
    """Return the notes and warnings too, to be given again whenever the cache answers."""
    with taking_notes() as notes, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        listed = parse_elements(path, text, checksums)
    complaints = [str(one.message) for one in caught]
    usable, dropped = _usable(listed, start)
    if usable:
        fleet = Fleet(usable)
        start = start or fleet.median_epoch.replace(hour=0, minute=0, second=0, microsecond=0)
        if complaint := staleness(path, fleet.median_epoch, start):
            complaints.append(complaint)
        sound = fleet.sound_at(Clock.at(start))
        dropped += Counter({"decayed or absurd at the start time": int((~sound).sum())})
        usable = [elements for elements, keep in zip(usable, sound, strict=True) if keep]
    summary = ", ".join(f"{count} {reason}" for reason, count in dropped.items())
    if not usable or start is None:
        raise LeoGymError(" ".join([f"{path}: no usable satellite is left; dropped {summary}.", *complaints]))
    if dropped:
        complaints.append(f"{path}: dropped {dropped.total()} of {len(listed)} objects: {summary}.")
    return Catalogue(Fleet(usable), start, dropped), notes, complaints


def _usable(listed: list[Listed], start: datetime | None) -> tuple[list[Elements], Counter[str]]:
    """Keep each satellite's newest elements, unless they are at fault or far older than most."""
    own = sorted((one for one in listed if one.fault != OTHER_THEORY), key=_number_and_epoch)
    newest = list({one.elements.number: one for one in own}.values())
    faults = [one.fault or _fault(one.elements) for one in newest]
    sound = [one.elements for one, fault in zip(newest, faults, strict=True) if not fault]
    median = Fleet(sound).median_epoch if sound else WALKER_EPOCH
    usable = [one for one in sound if one.epoch >= min(median, start or median) - _FAR_OLDER]
    counts = {
        OTHER_THEORY: len(listed) - len(own),
        "older duplicates": len(own) - len(newest),
        f"over {_FAR_OLDER.days} days older than the rest": len(sound) - len(usable),
    }
    return usable, Counter(filter(None, faults)) + Counter(counts)


def _number_and_epoch(listed: Listed) -> tuple[int, datetime]:
    return listed.elements.number, listed.elements.epoch


def _fault(elements: Elements) -> str | None:
    if re.search(r"\b(DEB|DEBRIS)\b", elements.name, re.IGNORECASE):
        return "debris"
    if re.search(r"\b(R/B|ROCKET BODY)", elements.name, re.IGNORECASE):
        return "rocket bodies"
    shaped = 0 <= elements.eccentricity < 1 and 0 <= elements.inclination_deg <= 180
    if not (shaped and 0.01 < elements.revolutions_per_day < 100):
        return "absurd"
    if elements.semi_major_axis_km * (1 - elements.eccentricity) < EARTH_RADIUS_KM + MIN_ALTITUDE_KM:
        return "decayed"
    if elements.semi_major_axis_km * (1 + elements.eccentricity) > EARTH_RADIUS_KM + MAX_ALTITUDE_KM:
        return "beyond low Earth orbit"
    return None
