"""Latitudes and longitudes in a table: in decimal degrees, or with minutes, seconds and a hemisphere."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.parsing.headers import words
from leo_gym.parsing.numbers import PLAIN_NUMBER
from leo_gym.parsing.tables import Column


@dataclass(frozen=True)
class Axis:
    name: str
    words: frozenset[str]
    sides: str  # the positive one first
    low: float
    high: float


LATITUDE = Axis("latitude", frozenset({"latitude", "lat"}), "NS", -90, 90)
LONGITUDE = Axis("longitude", frozenset({"longitude", "lon", "lng", "long"}), "EW", -180, 360)

_DEGREES = {"d", "dd", "deg", "degree", "degrees"}
_MINUTES = {"m", "mm", "min", "mins", "minute", "minutes", "arcmin"}
_SECONDS = {"s", "ss", "sec", "secs", "second", "seconds", "arcsec"}
_HEMISPHERE = {"hemisphere", "hemi", "hem"}
_SIDES = {"ns", "ew", "we", "n", "s", "e", "w", "north", "south", "east", "west"}
_DIRECTION = {"direction", "dir", "ref", "side", "sign", "h", "quadrant"}
_PARTS = _MINUTES | _SECONDS | _HEMISPHERE | _SIDES | _DIRECTION
_GLUED = re.compile(rf"(latitude|longitude|lat|long|lon|lng)({'|'.join((_DEGREES | _PARTS) - set('ehnw'))})")
_COMPASS = r"north(?:ern)?|south(?:ern)?|east(?:ern)?|west(?:ern)?|[nsew]"
_SIDED = re.compile(rf"({_COMPASS})?\s*([+-]?[\d.,].*?)(?:[\s-]*({_COMPASS}))?", re.IGNORECASE)
_SIXTIETH = r"(\d\d?(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(rf"""([+-]?)(\d{{1,3}})[°º˚:\s-]+{_SIXTIETH}(?:['′’:\s-]+{_SIXTIETH})?["″”'′’\s]*""")
_IN_LETTERS = re.compile(r"(\d)\s*d(?:eg)?\s*([\d.,]+)\s*m(?:in)?(?:\s*([\d.,]+)\s*s(?:ec)?)?")
_NO_SIDE = re.compile(  # an S or a W that is no hemisphere: Site's, U.S., D M S, and "W is negative"
    r"['’]s\b|\b(?:[a-z]\.){2,}|(?<![a-z])m(?:in)?[\W_]+s(?![a-z])|^.*(?<![a-z])(?:neg(?:ative)?|minus)(?![a-z]).*",
    re.IGNORECASE,
)
_SIGNS = {"+": 0, "1": 0, "+1": 0, "-": 1, "-1": 1}  # with the side that each stands for


def heading_words(heading: str) -> set[str]:
    """Split `LATMIN` as well as `LatMin`, and spell the signs of minutes and seconds."""
    spelt = re.sub(r"['′](?!\w)", " min ", re.sub(r"[\"″]|''", " sec ", heading))
    spelt = re.sub(r"(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", spelt)
    glued = (_GLUED.fullmatch(word) or word for word in words(spelt) if word and not word.isdigit())
    return {part for word in glued for part in ([word] if isinstance(word, str) else word.groups())}


def is_angle(text: str) -> bool:
    match = _SIDED.fullmatch(_IN_LETTERS.sub(r"\1 \2 \3", text).strip())
    return bool(
        match and (_SEXAGESIMAL.fullmatch(match[2]) or re.fullmatch(r"[+-]?[\d.,]+([eE][+-]?\d+)?\s*[°º˚]?", match[2]))
    )


def holds_degrees(column: Column) -> bool:
    """Tell a column of degrees from one of minutes, seconds or hemispheres."""
    return is_angle(column.first) and not heading_words(column.heading) & (_MINUTES | _SECONDS)


def read_degrees(axis: Axis, degrees: Column, parts: Sequence[Column]) -> Floats:
    """Read signed degrees. `parts` are any columns of minutes, seconds and hemispheres, with minutes before seconds."""
    if set(words(degrees.heading)) & {"rad", "radians", "e7"}:
        raise degrees.table.header.error(f"column {degrees.heading}: give the {axis.name} in degrees")
    values, unit = _values(axis, degrees), 1.0
    for part in parts:
        if (sides := _sides(axis, part)) is None:
            unit /= 60
            sixtieths = part.rewritten(lambda text: text.rstrip("'′\"″") or "0").numbers(0, 60)
            values = values + np.copysign(unit * sixtieths, values)
            continue
        for row in np.flatnonzero((sides > 0) & (values < 0))[:1]:
            cause = f"{axis.name} is {degrees.texts[row]}, but {part.heading} is {part.texts[row]}"
            raise part.table.error(row, f"{cause}; mend the row, or leave {part.heading} out of {axis.name}_column")
        values = np.where(sides < 0, -np.abs(values), values)
    for row in np.flatnonzero((values < axis.low) | (values > axis.high))[:1]:
        raise degrees.table.error(row, f"{axis.name} is {values[row]:g}, but must be from {axis.low} to {axis.high}")
    held = words(_NO_SIDE.sub(" ", degrees.heading))
    named = {word[0] for word in held if word in ("n", "s", "e", "w", "south", "west")}
    if named != {axis.sides[1].lower()}:
        return values
    return np.where([_names_side(text) for text in degrees], values, -np.abs(values))


def parts_beside(
    axis: Axis, degrees: Column, partner: Column, others: Sequence[Column]
) -> tuple[list[Column], list[Column]]:
    """Find the columns that surely complete the degrees, and those that might. `partner` has the other axis."""
    sure, doubtful = list[Column](), list[Column]()
    whole = all(_plain(text).is_integer() for text in degrees)
    for names in (_MINUTES, _SECONDS) if whole else ():
        last = (sure or [degrees])[-1]
        sixtieths = [one for one in others if one not in sure and _are_sixtieths(one)]
        found = [one for one in sixtieths if heading_words(one.heading) & names and _belongs(axis, one, degrees, last)]
        if not found or any("max" in words(one.heading) and _of_axis(axis, one) for one in others):
            doubtful += [one for one in sixtieths if not found and _follows(one, last) and _may_be_part(axis, one)]
            break
        sure.append(found[0])
    side, unsure = _hemispheres(axis, degrees, partner, [one for one in others if one not in sure])
    return sure + side, doubtful + unsure


def _hemispheres(
    axis: Axis, degrees: Column, partner: Column, others: list[Column]
) -> tuple[list[Column], list[Column]]:
    """A column of N and S may also be a road's direction or a town's quarter, so its heading has to say.

    It is not applied to degrees that have signs of their own.
    """
    doubtful, unsigned = [], _is_unsigned(degrees)
    for column in (one for one in others if not _of_axis(_other(axis), one)):
        held, sides = heading_words(column.heading), _sides(axis, column)
        both_sides = set(axis.sides.lower()) <= {
            letter for word in held & _SIDES for letter in (word if len(word) == 2 else word[0])
        }
        headed = bool(held & _HEMISPHERE or (_of_axis(axis, column) and held & (_SIDES | _DIRECTION)))
        bare = both_sides and held <= _SIDES | {"indicator", "or"}
        if sides is None:
            changes = unsigned and (headed or both_sides) and column.first.isalpha()
        elif not unsigned:
            changes = (headed or bare) and bool((sides * _values(axis, degrees) < 0).any())
        elif sides.any() and (headed or (bare and _is_unsigned(partner))) and _belongs(axis, column, degrees, None):
            return [column], []
        else:
            changes = bool((sides < 0).any() and (len(column.first) < 3 or held & (_SIDES | _DIRECTION) or headed))
        doubtful += [column] * changes
    return [], doubtful


def _is_unsigned(degrees: Column) -> bool:
    return not any(text.startswith("-") or _names_side(text) for text in degrees)


def _names_side(text: str) -> bool:
    if not (text[:1].isalpha() or text[-1:].isalpha()):
        return False
    match = _SIDED.fullmatch(_IN_LETTERS.sub(r"\1 \2 \3", text).strip())
    return bool(match and (match[1] or match[3]))


def _other(axis: Axis) -> Axis:
    return LONGITUDE if axis is LATITUDE else LATITUDE


def _of_axis(axis: Axis, column: Column) -> bool:
    return bool(heading_words(column.heading) & axis.words)


def _belongs(axis: Axis, part: Column, degrees: Column, last: Column | None) -> bool:
    """`to_lat_min` is no part of `from_lat`, and a bare `min` must come straight after each coordinate."""
    own, main = (heading_words(one.heading) - axis.words - _DEGREES - _PARTS for one in (part, degrees))
    if _of_axis(axis, part):
        return own <= main | {"decimal", "indicator", "or"}
    twins = [one for one in part.table.columns if heading_words(one.heading) == heading_words(part.heading)]
    return last is None or (not own and _follows(part, last) and len(twins) > 1)


def _may_be_part(axis: Axis, column: Column) -> bool:
    """A column with an unknown heading counts only between the two coordinates."""
    later = column.table.columns[column.position + 1 :]
    between = any(_of_axis(_other(axis), one) for one in later[:3]) and not _of_axis(_other(axis), column)
    return between or _of_axis(axis, column)


def _follows(column: Column, last: Column) -> bool:
    return column.position == last.position + 1


def _are_sixtieths(column: Column) -> bool:
    """Go by most values, so that one faulty value is refused and does not cost all rows their minutes."""
    fitting = [0 <= _plain(text) <= 60 for text in column if text]
    return 2 * sum(fitting) > len(fitting)


def _plain(text: str) -> float:
    """Read a number with either decimal mark; anything else is NaN."""
    number = text.rstrip("°'′\"″ ").replace(",", ".")
    return float(number) if PLAIN_NUMBER.fullmatch(number) else np.nan


def _sides(axis: Axis, column: Column) -> Floats | None:
    """Return 1, −1 or 0 for each row, or None if these are not points of the compass or signs."""
    signs, signed = {}, "sign" in heading_words(column.heading)
    for text in dict.fromkeys(column):
        if signed and text in _SIGNS:
            letters = axis.sides[_SIGNS[text]]
        elif re.fullmatch(rf"(({_COMPASS})[\s/,.-]*){{0,2}}", text, re.IGNORECASE):
            letters = "".join(word[0] for word in re.findall(_COMPASS, text, re.IGNORECASE)).upper()
        else:
            return None
        signs[text] = (axis.sides[0] in letters) - (axis.sides[1] in letters)
    return np.array([signs[text] for text in column], dtype=float) if column.first else None


def _values(axis: Axis, column: Column) -> Floats:
    """Read a column in which each value may be a number, 33.9°S, or 33°54'S."""
    decimals, sixtieths = np.array(column.texts), np.zeros(len(column.texts))
    for row, text in enumerate(column):
        try:
            decimals[row], sixtieths[row] = _split(axis, text)
        except ValueError as error:
            raise column.table.error(row, f"{axis.name} is {text}: {error}") from None
    values = replace(column, texts=decimals).numbers(axis.low, axis.high)
    return values + np.copysign(sixtieths, values)


def _split(axis: Axis, text: str) -> tuple[str, float]:
    """Return the signed degrees as they are written, and what minutes and seconds add."""
    match = _SIDED.fullmatch(_IN_LETTERS.sub(r"\1 \2 \3", text).strip())
    if match is None or (match[1] and match[3]):
        return text, 0
    number, side, rest = match[2].rstrip("°º˚ "), (match[1] or match[3] or "")[:1].upper(), 0.0
    if parts := _SEXAGESIMAL.fullmatch(number):
        minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts.groups()[2:])
        if max(minutes, seconds) > 60:
            raise ValueError("minutes and seconds go up to 60")
        number, rest = parts[1] + parts[2], minutes / 60 + seconds / 3600
    if side not in axis.sides:
        raise ValueError(f"its hemisphere must be {' or '.join(axis.sides)}; are the columns swapped?")
    if side == axis.sides[0] and number.startswith("-"):
        raise ValueError("its sign and its hemisphere disagree")
    return ("-" + number.lstrip("+-") if side == axis.sides[1] else number), rest
