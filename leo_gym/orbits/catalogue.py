"""From a scenario's shells or file to the satellites that can be trusted."""

import warnings
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from leo_gym import limits
from leo_gym.errors import LeoGymError, LeoGymWarning
from leo_gym.orbits.choosing import choose
from leo_gym.orbits.element_files import parse_elements
from leo_gym.orbits.elements import WALKER_EPOCH, walker_elements
from leo_gym.orbits.propagation import Clock, Fleet
from leo_gym.parsing.notes import note, taking_notes
from leo_gym.parsing.text import WESTERN, read_text
from leo_gym.scenario.settings import Scenario
from leo_gym.scenario.space import WalkerShell

STALE_AFTER = timedelta(days=14)


class Catalogue(NamedTuple):
    fleet: Fleet
    earliest_start: datetime  # of an episode
    dropped: Counter[str]  # by reason


def load_fleet(scenario: Scenario) -> Catalogue:
    constellation, start = scenario.constellation, as_time(scenario.time.start)
    if constellation.elements is None:
        start = start or WALKER_EPOCH
        return Catalogue(_walker_fleet(constellation.shells, start), start, Counter())
    code_page = scenario.code_page or WESTERN  # no word of the file is ever shown
    text = read_text(constellation.elements, code_page=code_page, max_rows=limits.MAX_SATELLITES)
    window_s = scenario.time.start_window_s
    window = timedelta(
        seconds=86400 * (not isinstance(scenario.time.start, datetime)) if window_s is None else window_s
    )
    catalogue, notes, complaints = _file_fleet(constellation.elements, text, start, window, constellation.checksums)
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
    path: Path, text: str, start: datetime | None, window: timedelta, checksums: bool
) -> tuple[Catalogue, list[tuple[Path, str]], list[str]]:
    """Return the notes and warnings too, to be given again whenever the cache answers."""
    with taking_notes() as notes, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        listed = parse_elements(path, text, checksums)
    complaints = [str(one.message) for one in caught]
    usable, start, dropped = choose(listed, start, window)
    if usable:
        fleet = Fleet(usable)
        if complaint := staleness(path, fleet.median_epoch, start):
            complaints.append(complaint)
        sound = fleet.sound_at(Clock.at(start))
        dropped += Counter({"decayed or absurd at the start time": int((~sound).sum())})
        usable = [elements for elements, keep in zip(usable, sound, strict=True) if keep]
    summary = ", ".join(f"{count} {reason}" for reason, count in dropped.items())
    if not usable:
        raise LeoGymError(" ".join([f"{path}: no usable satellite is left; dropped {summary}.", *complaints]))
    if dropped:
        complaints.append(f"{path}: dropped {dropped.total()} of {len(listed)} objects: {summary}.")
    if dropped["older duplicates"] or dropped["later duplicates"]:
        complaints[-1] += " Each satellite keeps the elements nearest to time.start, or its newest if that is not set."
    return Catalogue(Fleet(usable), start, dropped), notes, complaints
