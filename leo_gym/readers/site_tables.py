"""A file of places as a table, whose columns are picked by heading or by a setting."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from leo_gym._arrays import Bools, Floats
from leo_gym.parsing.headers import words
from leo_gym.parsing.notes import note, quietly, some, warn
from leo_gym.parsing.ragged import are_few
from leo_gym.parsing.tables import Column, read_table
from leo_gym.parsing.text import read_text
from leo_gym.readers.coordinates import (
    LATITUDE,
    LONGITUDE,
    Axis,
    heading_words,
    holds_degrees,
    parts_beside,
    read_degrees,
)
from leo_gym.readers.maps import read_map
from leo_gym.readers.site_headers import H3_INDEX, HEADINGS, site_header
from leo_gym.scenario.ground import Cells, Terrestrial

_ALIASES = {heading: name for name, headings in HEADINGS.items() for heading in headings}
_DIGIT = re.compile(r"\d")
_AXES = {axis.name: axis for axis in (LATITUDE, LONGITUDE)}
_WORDS = {  # that a longer heading may hold, the best first
    "latitude": ({"latitude", "lat"},),
    "longitude": ({"longitude", "lon", "lng"}, {"long"}),
    "demand": ({"demand"},),
}


class SiteTable:
    """Each row is a place. Where it lies is told by coordinates, by an H3 index, or by its feature on a map."""

    def __init__(self, path: Path, settings: Cells | Terrestrial, code_page: str | None, max_rows: int) -> None:
        self.path, self._settings, self._prefix = path, settings, type(settings).__name__.lower()
        text, self.has_coordinates = read_text(path, code_page=code_page, max_rows=max_rows), False
        if found := read_map(path, text):
            self.table, self.features = found
        else:
            chosen = {name: next(iter(self._chosen(name)), None) for name in _AXES}
            header, self.has_coordinates = site_header(path, text, self._prefix, chosen)
            self.table, self.features = read_table(header, text, max_rows, _ALIASES), []
        self.unused = self.table.columns
        if not self.has_coordinates and (idle := [self.setting(name) for name in _AXES if self._chosen(name)]):
            warn(path, f"{some(idle)} is not used: the places are {'on a map' if self.features else 'H3 indexes'}")
        if not self.features:
            with quietly():
                places = self._coordinates() if self.has_coordinates else filter(None, [self.index_column()])
            self.leave_out(np.logical_or.reduce([lacks_number(one) for one in places]), "place")

    def leave_out(self, lacking: Bools, what: str) -> None:
        """Drop the rows that lack something, such as a total, if they are few. All columns are then unused again."""
        table, count = self.table, int(lacking.sum())
        if count and are_few(count, len(lacking)):
            example = f"such as {table.counted} {table.lines[int(lacking.argmax())]}"
            warn(self.path, f"left out {count:,} of {len(lacking):,} {table.counted}s, which have no {what}, {example}")
            self.table = table.only(~lacking)
            self.features = [one for row, one in enumerate(self.features) if not lacking[row]]
        self.unused = self.table.columns

    def setting(self, name: str) -> str:
        return f"{self._prefix}.{name}_column"

    def column(self, name: str) -> Column | None:
        chosen = self._chosen(name)
        if chosen == ("",):
            return None
        found = [self.table.named(chosen[0], self.setting(name))] if chosen else self._headed(name)
        if len(found) > 1:
            headings = [one.heading for one in found]
            if len(set(headings)) == 1 or name.startswith("load_"):
                raise self.table.header.error(f"the column {name} appears twice")
            raise self.table.header.error(f"the {name} may be any of {some(headings)}; name it in {self.setting(name)}")
        return self.take(found[0], name) if found else None

    def take(self, column: Column, name: str) -> Column:
        self.unused = [one for one in self.unused if one.texts is not column.texts]
        note(self.path, f"{name}: column {column.heading}")
        return replace(column, name=name)

    def positions(self) -> tuple[Floats, Floats]:
        latitude, longitude = self._coordinates()
        return self._degrees(LATITUDE, latitude, longitude), self._degrees(LONGITUDE, longitude, latitude)

    def index_column(self) -> Column | None:
        """Find a column of H3 indexes. A table with no other places has one, even if some of its values are faulty."""
        needed = not (self.has_coordinates or self.features)
        found = [one for one in self.unused if (any if needed else all)(map(H3_INDEX.fullmatch, one))]
        return max(found, key=lambda one: len(set(one)), default=None)  # any other holds the cells' parents

    def _coordinates(self) -> tuple[Column, Column]:
        latitude, longitude = self.column("latitude"), self.column("longitude")
        if latitude is None or longitude is None:
            raise self.table.header.error(
                f"the columns are {some(self.table.header.fields)}; give the latitude and the longitude each a column "
                f"of its own, and name them in {self.setting('latitude')} and {self.setting('longitude')}"
            )
        return latitude, longitude

    def _degrees(self, axis: Axis, degrees: Column, partner: Column) -> Floats:
        """A list of columns in the settings is taken as it stands. Otherwise look for those that complete it."""
        setting, doubtful = self.setting(axis.name), list[Column]()
        if isinstance(getattr(self._settings, f"{axis.name}_column"), tuple):
            parts = [self.table.named(heading, setting) for heading in self._chosen(axis.name)[1:]]
        else:
            parts, doubtful = parts_beside(axis, degrees, partner, self.unused)
        read = [one.heading for one in (degrees, *parts)]
        for column in doubtful[:1]:
            warn(
                self.path,
                f"{column.heading} is ignored. If it holds the {axis.name}'s minutes, seconds or hemisphere, "
                f"set {setting} = {_as_list([*read, column.heading])}; else set {setting} = {_as_list(read)}",
            )
        for part in parts:
            note(self.path, f"{axis.name}: with column {part.heading}")
        numbers = {part.position for part in parts if part.holds_numbers}  # a hemisphere such as SW serves both axes
        self.unused = [one for one in self.unused if one.position not in numbers]
        return read_degrees(axis, degrees, parts)

    def _chosen(self, name: str) -> tuple[str, ...]:
        chosen = getattr(self._settings, f"{name}_column", None)
        return (chosen,) if isinstance(chosen, str) else chosen or ()

    def _headed(self, name: str) -> list[Column]:
        groups = [[one for one in self.unused if one.name == heading] for heading in HEADINGS[name]]
        if name != "name":
            groups = [groups[0], [one for group in groups for one in group]]
        loose = [[one for one in self.unused if part & set(words(one.heading))] for part in _WORDS.get(name, ())]
        if name in _AXES:
            loose.append([one for one in self.unused if _AXES[name].words & heading_words(one.heading)])
            groups = [list(filter(holds_degrees, group)) or group for group in groups]
            groups += [list(filter(holds_degrees, group)) for group in loose] + loose
        else:
            groups += [[one for one in group if one.holds_numbers] for group in loose]
        return next(filter(None, groups), [])


def lacks_number(column: Column) -> Bools:
    return np.array([not _DIGIT.search(text) for text in column])


def _as_list(headings: list[str]) -> str:
    return json.dumps(headings, ensure_ascii=False)
