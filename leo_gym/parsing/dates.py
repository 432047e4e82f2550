"""Dates and times as people and programs spell them. A spelling with two readings is refused, never guessed."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta

from leo_gym.parsing.time_zones import split_zone, zone_named

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_CLOCK = re.compile(
    r"(?:^|[\sT_,]+)(?:at\s+)?(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:([+-])(\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_DURATION = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_DIGITS_ONLY = re.compile(r"^(\d{8})[ T_-]?(\d\d)(\d\d)?(\d\d)?[.,]?(\d+)?$")
_OTHER_MARKS = re.compile(  # as in the names of files, which cannot hold colons, and in servers' logs
    r"^(\d{4}[-_.:/]\d\d[-_.:/]\d\d|\d\d[-_./](?:\d\d|[a-z]{3})[-_./]\d{4}|\d{8}(?=[ T_-]\d\d\D))[ T_:.-]+"
    r"(\d\d?)([-_.:h])(\d\d)(?:(?:\3|m)(\d\d)(?:(?:[.,]|\3(?=\d{3}(?:\d{3})?Z?$))(\d+))?s?|m)?(?![\d:])",
    re.IGNORECASE,
)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d(?![ T_]\d\d[-.]\d\d(?!:))|\d{8}T(?!\d\d[-.])")
_YEAR_AFTER_CLOCK = re.compile(r"\s(\d\d?:[\d:.]+)\s+(\d{4})$")
_OFFSET = re.compile(r"(\dz|utc|gmt|(:\d\d|T\d{4,6})([.,]\d+)?\s*([ap]m\s*)?[+-]\d\d(:?\d\d)?)\b", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,\s]+")
_YEAR_LAST = re.compile(r"(\d{1,2})([./-])\s?(\d{1,2})\2\s?(\d{4}|\d\d)(?!\d)")


def parse_time(text: str, order: str | None = None, zones: frozenset[str] = frozenset()) -> datetime:
    """Read a date with or without a time, as UTC unless it names an offset or a zone.

    `order` is "dmy" or "mdy", and `zones` holds the names of zones that the same column uses.
    """
    text = text.strip()
    if _PLAIN_ISO.match(text):
        try:
            moment = datetime.fromisoformat(text)
            return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
        except (ValueError, OverflowError):
            pass
    plain, zone = split_zone(_OTHER_MARKS.sub(_usual_marks, text))
    plain = _YEAR_AFTER_CLOCK.sub(r" \2 \1", _DIGITS_ONLY.sub(_with_colons, plain))
    clock = _CLOCK.search(plain)
    try:
        day = _parse_day(plain[: clock.start()] if clock else plain, order)
        moment = datetime(day.year, day.month, day.day) + (_since_midnight(clock) if clock else timedelta())
        return moment.replace(tzinfo=zone_named(zone, zones)).astimezone(UTC)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"cannot read {text!r:.60} as a date ({error}); write it like 2026-04-27T13:05:00") from None


def names_zone(text: str) -> bool:
    """Tell whether a time has an offset or a zone of its own."""
    return bool(split_zone(text)[1] or _OFFSET.search(text))


def _usual_marks(parts: re.Match[str]) -> str:
    day, hour, _, minute, second, fraction = parts.groups("00")
    return f"{re.sub('[_:]', '-', day)} {hour}:{minute}:{second}.{fraction}"


def _with_colons(digits: re.Match[str]) -> str:
    day, hour, minute, second, fraction = digits.groups("00")
    return f"{day} {hour}:{minute}:{second}.{fraction}"


def parse_clock(text: str) -> timedelta | None:
    """Read a time of day that has no date, or a duration such as 36:00:00. Return None for anything else."""
    if duration := _DURATION.fullmatch(text):
        return timedelta(hours=int(duration[1]), minutes=int(duration[2]), seconds=float(duration[3]))
    clock = _CLOCK.match(text.strip())
    return _since_midnight(clock) if clock else None


def date_order(texts: Iterable[str]) -> str | None:
    """Find whether a column puts the day or the month first, from any date in it that can be read only one way."""
    for text in texts:
        match = _YEAR_LAST.match(text.strip())
        if match and max(int(match[1]), int(match[3])) > 12:
            return "dmy" if int(match[1]) > 12 else "mdy"
    return None


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > (12 if clock[4] else 24) or minute > 59 or second >= 61:
        raise ValueError("no such time of day")
    if clock[4]:
        hour = hour % 12 + (12 if clock[4][0] in "pP" else 0)
    offset = timedelta(hours=int(clock[6] or 0), minutes=int(clock[7] or 0))
    return timedelta(hours=hour, minutes=minute, seconds=second) - (-offset if clock[5] == "-" else offset)


def _parse_day(text: str, order: str | None) -> date:
    text = _WEEKDAY.sub("", text.lower())
    if match := re.fullmatch(r"(\d{4})[./-](\d{1,2})[./-](\d{1,2})|(\d{4})(\d\d)(\d\d)", text):
        return date(*(int(part) for part in match.groups() if part))
    if match := re.fullmatch(r"(\d{4})-(\d{3})", text):
        return date(int(match[1]), 1, 1) + timedelta(days=int(match[2]) - 1)
    if match := _YEAR_LAST.fullmatch(text):
        return _numeric_day(match, order or date_order([text]))
    return _named_day(text)


def _numeric_day(match: re.Match[str], order: str | None) -> date:
    first, second = int(match[1]), int(match[3])
    if order is None and first != second and match[2] != ".":  # dotted dates put the day first everywhere
        raise ValueError("it is ambiguous: the day or the month may come first")
    day, month = (second, first) if order == "mdy" else (first, second)
    return date(_full_year(match[4]), month, day)


def _named_day(text: str) -> date:
    parts = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    words, numbers = [part for part in parts if part.isalpha()], [part for part in parts if part.isdigit()]
    months = [n for n, name in enumerate(_MONTHS, 1) for word in words if len(word) >= 3 and name.startswith(word)]
    if len(words) != 1 or len(months) != 1 or len(numbers) != 2:
        raise ValueError("not a known spelling")
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return date(_full_year(year), months[0], int(day))


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= 57 else 2000)
