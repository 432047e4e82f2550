"""Two- and three-line element sets, read strictly in content and loosely in spacing."""

import re
from collections import deque
from datetime import UTC, datetime, timedelta
from pathlib import Path

from sgp4.alpha5 import from_alpha5
from sgp4.io import compute_checksum

from leo_gym import limits
from leo_gym.errors import LeoGymError
from leo_gym.orbits.elements import SGP4_XP, Elements, Listed
from leo_gym.parsing.text import file_error

_WIDTH = 69
_NUMBER = r"([A-HJ-NP-Z]\d{4}|\d{1,5}|-\d{1,4})"
_ANGLE = r"(\d{1,3}\.\d+)"
_LINES = {
    "1": re.compile(
        rf"1\s+{_NUMBER}[A-Z]?\s+(?:\S+\s+){{0,2}}?(\d\d)([ \d]{{2}}\d\.\d+)\s+[+-]?\d?\.\d+"
        r"\s+[+-]?\d+(?:[+-]\d\d?| \d)\s+([+-]?)(\d{5})([+-]\d\d?| \d)\s+(4\s)?[\d\s]*\d"
    ),
    "2": re.compile(
        rf"2\s+{_NUMBER}\s+{_ANGLE}\s+{_ANGLE}\s+(\d{{7}})\s+{_ANGLE}\s+{_ANGLE}\s+(\d\d?\.\d{{8}})[\d\s]*\d"
    ),
}
ELEMENT_LINE = re.compile(r"^[^\S\n]*[12][^\S\n]+[A-Za-z\d-]\d{0,4}[A-Za-z]?[^\S\n]+\S.*\.", re.MULTILINE)


def parse_tle(path: Path, text: str, checksums: bool, damage: list[LeoGymError]) -> tuple[list[Listed], dict[int, str]]:
    """Return every sound record, and by number the lines that belong to none. Add the others' faults to `damage`."""
    lines = ((number, line.strip()) for number, line in enumerate(text.split("\n"), 1))
    content = deque((number, line) for number, line in lines if line and not line.startswith("#"))
    records: list[Listed] = []
    loose: dict[int, str] = {}
    name_line = 0
    while content:
        number, line = content.popleft()
        if not is_element_line(line):
            loose[number], name_line = line.removeprefix("0 ").strip(), number
            continue
        if len(records) + len(damage) == limits.MAX_SATELLITES:
            raise file_error(path, number, f"more satellites than the limit of {limits.MAX_SATELLITES:,}")
        second = content[0] if content else (number, "")
        if (
            content
            and line[0] != "2"
            and (second[1][:2] == "2 " or (is_element_line(second[1]) and second[1][0] != "1"))
        ):
            content.popleft()
        try:
            records.append(read_tle(path, loose.pop(name_line, ""), (number, line), second, checksums))
        except LeoGymError as error:
            if not content and line[0] == "1" and len(second[1]) < _WIDTH:
                raise  # the file ends here, so any number of records may be lost
            damage.append(error)
    return records, loose


def read_tle(path: Path, name: str, one: tuple[int, str], two: tuple[int, str], checksums: bool) -> Listed:
    """Read one element set from its two lines, each with its number in the file."""
    first, second = _match(path, *one, "1", checksums), _match(path, *two, "2", checksums)
    if from_alpha5(first[1]) != from_alpha5(second[1]):
        raise file_error(path, two[0], f"line 2 is of satellite {second[1]}, but line 1 of {first[1]}")
    return Listed(_elements(name, first, second), SGP4_XP if first[7] else None)


def is_element_line(line: str) -> bool:
    """A damaged element line must not pass for a name: whatever starts like one, or has as many digits, counts."""
    if re.match(r"[12]\s+([A-Za-z\d]\d{3}|-?\d+[A-Z]?\s+\S*\d)", line):
        return True
    return len(line) > 40 and sum(map(str.isdigit, line)) > 30 and not re.search("[a-z]{3}", line)


def _match(path: Path, number: int, line: str, kind: str, checksums: bool) -> re.Match[str]:
    if not line.startswith(kind) or not is_element_line(line):
        raise file_error(path, number, f"line {kind} of an element set is missing here; the record is cut off")
    match = _LINES[kind].fullmatch(line.upper())
    if match is None:
        fault = "is cut off" if len(line) < _WIDTH else "has a field that is not a number"
        raise file_error(path, number, f"line {kind} of this element set {fault}: {line!r:.80}")
    expected = compute_checksum("".join(line[:-1].split()))
    if checksums and int(line[-1]) != expected:
        fault = "the line is cut off or damaged" if len(line) < _WIDTH else "the line is damaged"
        advice = "If it was generated or edited, set constellation.checksums = false"
        raise file_error(path, number, f"bad checksum ({line[-1]}, but the digits give {expected}); {fault}. {advice}")
    return match


def _elements(name: str, first: re.Match[str], second: re.Match[str]) -> Elements:
    year = int(first[2]) + (1900 if int(first[2]) >= 57 else 2000)
    epoch = datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=float(first[3]) - 1)
    drag = float(f"{first[4]}0.{first[5]}e{first[6].strip()}")
    inclination, node, perigee, anomaly, motion = (float(second[group]) for group in (2, 3, 5, 6, 7))
    eccentricity = float(f"0.{second[4]}")
    return Elements(from_alpha5(first[1]), name, epoch, motion, eccentricity, inclination, node, perigee, anomaly, drag)
