"""A file of elements: TLE and OMM told apart by content, in any mixture, with notes around them."""

import re
from collections import defaultdict
from pathlib import Path

from leo_gym import limits
from leo_gym.errors import LeoGymError
from leo_gym.orbits.elements import BLANK, DAMAGED, Elements, Listed
from leo_gym.orbits.omm import KVN_LINE, Source, parse_omm_csv, parse_omm_json, parse_omm_kvn, parse_omm_xml
from leo_gym.orbits.other_formats import ADVICE, refuse_other_format
from leo_gym.orbits.tle import ELEMENT_LINE, parse_tle
from leo_gym.parsing.notes import note, warn
from leo_gym.parsing.text import file_error

_OMM = {"XML": parse_omm_xml, "JSON": parse_omm_json, "KVN": parse_omm_kvn, "CSV": parse_omm_csv}
_OPENINGS = {
    "XML": re.compile(r"\A\s*<(?![^>]*@)|^[ \t]*<(\?xml|(\w+:)?(ndm|omm)\b)", re.MULTILINE),
    "JSON": re.compile(r'\A\s*(\{|\[\s*([{\[\]"\d]|\Z))|^[ \t]*(\[\s*)?\{\s*"', re.MULTILINE),
}
_MARKUP = {"XML": "<", "JSON": '{}[]",'}  # with which its last line begins
_KVN_SIGN = re.compile(r"^[ \t]*(mean_motion|ccsds_omm_vers)\s*=", re.IGNORECASE | re.MULTILINE)
_CSV_SIGN = re.compile(r'(mean.motion|norad.cat.id|eccentricity)[" ]*([,;\t|])', re.IGNORECASE)
_TLE_SIGN = re.compile(r"^[ \t]*(1\s+[A-Z\d-]\d*[A-Z]\s|1\s.*\s\d{5}\.\d{8}\s|2(\s+\S+){3}\s+\d{7}\s)", re.M | re.I)
_MEAN_ELEMENTS = re.compile(rf"mean.motion|{_TLE_SIGN.pattern}", _TLE_SIGN.flags)
_MOST_DAMAGED = 0.2  # of all records
_PLACEHOLDERS = (0, 99_999)
_SAME_PLACE_DEG = 0.05


def parse_elements(path: Path, text: str, checksums: bool) -> list[Listed]:
    """Read every record, and give each satellite a number of its own. A few may be damaged; many refuse the file."""
    damage: list[LeoGymError] = []
    try:
        records = _records(path, text, checksums, damage)
    except LeoGymError:
        if not _MEAN_ELEMENTS.search(text):
            refuse_other_format(path, text)
        raise
    if len(damage) > _MOST_DAMAGED * (len(records) + len(damage)):
        raise damage[0]
    if damage:
        first = str(damage[0]).removeprefix(f"{path}, ")
        warn(path, f"left out {len(damage):,} damaged record{'s' * (len(damage) > 1)}; the first fault is on {first}")
    usable = [one for one in records if not one.fault]
    return _numbered(path, usable) + [one for one in records if one.fault] + [Listed(BLANK, DAMAGED)] * len(damage)


def _records(path: Path, text: str, checksums: bool, damage: list[LeoGymError]) -> list[Listed]:
    parts = _split(text)
    rest = parts.pop("TLE", "")
    records, loose = parse_tle(path, rest, checksums, damage) if parts or _TLE_SIGN.search(rest) else ([], {})
    counts = {"TLE": len(records)} if records else {}
    for kind, part in parts.items():
        counts[f"OMM as {kind}"] = len(found := _OMM[kind](Source(path, checksums, damage), part))
        records += found
    if not records:
        cause = f"this is neither TLE nor OMM; it begins {text.lstrip()[:50]!r}. {ADVICE}"
        raise damage[0] if damage else file_error(path, 1, cause)
    if len(records) > limits.MAX_SATELLITES:
        raise file_error(path, 1, f"more satellites than the limit of {limits.MAX_SATELLITES:,}")
    note(path, ", ".join(f"{count:,} records of {kind}" for kind, count in counts.items()))
    _check_notes(path, text, loose, records, damage)
    return records


def _split(text: str) -> dict[str, str]:
    """Give each format the text with all others' lines blank. TLE gets what is left, notes included."""
    lines = text.split("\n")
    kinds = ["TLE"] * len(lines)
    for kind, opening in _OPENINGS.items():
        if match := opening.search(text):
            first = text.count("\n", 0, match.end() - len(match[0].lstrip()))
            last = max(row for row in range(first, len(lines)) if lines[row].lstrip().startswith(tuple(_MARKUP[kind])))
            kinds[first : last + 1] = [kind] * (last + 1 - first)
            break
    has_kvn, delimiter, quoted = bool(_KVN_SIGN.search(text)), "", False
    for row in (row for row, kind in enumerate(kinds) if kind == "TLE"):
        line = lines[row]
        if has_kvn and KVN_LINE.match(line):
            kinds[row] = "KVN"
        elif not delimiter and (sign := _CSV_SIGN.search(line)) and len(re.findall(r"[,;\t|]", line)) > 5:
            kinds[row], delimiter = "CSV", sign[2]
        elif delimiter and (quoted or line.lstrip()[:1] == '"' or line.count(delimiter) > 1):
            kinds[row] = "TLE" if ELEMENT_LINE.match(line) else "CSV"
            quoted ^= line.count('"') % 2 == 1
    return {
        kind: "\n".join(line if owner == kind else "" for line, owner in zip(lines, kinds, strict=True))
        for kind in dict.fromkeys(kinds)
    }


def _check_notes(
    path: Path, text: str, loose: dict[int, str], records: list[Listed], damage: list[LeoGymError]
) -> None:
    """A line that belongs to no record is a note, unless it is the name of a satellite whose elements are lost."""

    def family(name: str) -> str:
        return re.sub(r"\d+", "0", re.split("[,;|\t]", name)[0].strip('" '))

    families = {family(record.elements.name) for record in records} - {"", "0"}
    last_line = text.rstrip().count("\n") + 1
    for number, line in loose.items():
        if family(line) in families and re.search(r"\d", line) and number > 1:
            damage.append(file_error(path, number, f"the record is cut off: no elements follow {line!r:.50}"))
            if number == last_line:
                raise damage[-1]
        elif number == last_line and families and line[:1].isalnum() and len(line) <= 24:
            warn(path, f"the last line, {line!r}, is taken as a note; if it is a satellite's name, the file is cut off")
    if loose:
        note(path, f"{len(loose):,} lines of notes, the first on line {min(loose)}")


def _numbered(path: Path, records: list[Listed]) -> list[Listed]:
    """Generated files may number their satellites from −1 down, or all alike. Those get numbers that are free."""
    groups = defaultdict[int, list[Elements]](list)
    for record in records:
        groups[record.elements.number].append(record.elements)
    shared = {number for number, group in groups.items() if len(group) > 1 and _are_several(number, group)}
    free, fresh, result = max([0, *groups]) + 1, dict[object, int](), []
    for record in records:
        one = record.elements
        if one.number < 0 or one.number in shared:
            key = one if one.number in shared else one.number
            record = record._replace(elements=one._replace(number=fresh.setdefault(key, free + len(fresh))))
        result.append(record)
    if fresh:
        note(path, f"{len(fresh):,} satellites had no number of their own, and are numbered from {free}")
    return result


def _are_several(number: int, group: list[Elements]) -> bool:
    """One satellite cannot be in two places at one time."""
    if (number < 0 or number in _PLACEHOLDERS) and len({one.name for one in group}) > 1:
        return True
    seen: dict[object, Elements] = {}
    for one in group:
        other = seen.setdefault(one.epoch, one)
        along = one.perigee_deg + one.anomaly_deg - other.perigee_deg - other.anomaly_deg
        gaps = along, one.node_deg - other.node_deg, one.inclination_deg - other.inclination_deg
        if any(abs((gap + 180) % 360 - 180) > _SAME_PLACE_DEG for gap in gaps):
            return True
    return False
