"""From a scenario's shells or file to the satellites that can be trusted."""

import re
import warnings
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from pathlib import Path

from leo_gym.errors import LeoGymError, LeoGymWarning
from leo_gym.orbits.earth import EARTH_RADIUS_KM
from leo_gym.orbits.elements import WALKER_EPOCH, Elements, walker_elements
from leo_gym.orbits.omm import parse_omm_csv, parse_omm_json, parse_omm_xml
from leo_gym.orbits.propagation import MAX_ALTITUDE_KM, MIN_ALTITUDE_KM, Clock, Fleet
from leo_gym.orbits.tle import ELEMENT_LINE, parse_tle
from leo_gym.scenario.settings import Scenario, WalkerShell
from leo_gym.scenario.text import file_error, read_text

STALE_AFTER = timedelta(days=14)


def load_fleet(scenario: Scenario) -> tuple[Fleet, datetime]:
    """Return the satellites, and the earliest time at which an episode starts."""
    path, start = scenario.constellation.elements, as_time(scenario.time.start)
    if path is None:
        start = start or WALKER_EPOCH
        return _walker_fleet(scenario.constellation.shells, start), start
    fleet, start, complaints = _file_fleet(path, read_text(path, any_code_page=True), start)
    for complaint in complaints:
        warnings.warn(complaint, LeoGymWarning, stacklevel=2)
    return fleet, start


def parse_elements(path: Path, text: str) -> list[Elements]:
    """Read TLE or OMM, told apart by content."""
    opening = text.lstrip()[:200]
    if opening.startswith("<"):
        return parse_omm_xml(path, text)
    if re.match(r'\{|\[\s*([{\[\]"\d]|$)', opening):
        return parse_omm_json(path, text)
    if re.search(r"(mean.motion|norad.cat.id|eccentricity)[\"\s]*[,;\t|]", text[:20_000], re.IGNORECASE):
        return parse_omm_csv(path, text)
    if ELEMENT_LINE.search(text):
        return parse_tle(path, text)
    raise file_error(path, 1, f"this is neither TLE nor OMM as CSV, JSON or XML; it begins {opening[:50]!r}")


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
def _file_fleet(path: Path, text: str, start: datetime | None) -> tuple[Fleet, datetime, list[str]]:
    listed = parse_elements(path, text)
    newest = {elements.number: elements for elements in sorted(listed, key=lambda one: (one.number, one.epoch))}
    faults = {number: _fault(elements) for number, elements in newest.items()}
    dropped = Counter(filter(None, faults.values())) + Counter({"older duplicates": len(listed) - len(newest)})
    usable = [elements for number, elements in newest.items() if not faults[number]]
    complaints = []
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
    return Fleet(usable), start, complaints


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
