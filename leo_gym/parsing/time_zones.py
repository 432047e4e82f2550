"""Time zones by name."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

_NAMES = {  # by hours east of UTC
    0: "UTC UT GMT WET",
    1: "CET MEZ WEST WAT",
    2: "CEST MESZ EET SAST CAT",
    3: "EEST MSK EAT",
    5: "PKT",
    7: "ICT WIB",
    8: "HKT SGT AWST",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
    -3: "ADT BRT ART",
    -4: "EDT",
    -5: "EST CDT",
    -6: "MDT",
    -7: "MST PDT",
    -8: "PST AKDT",
    -9: "AKST",
    -10: "HST",
}
_HOURS = {name: hours for hours, names in _NAMES.items() for name in names.split()}
# These stand for several zones. The name that they take turns with over the year settles which.
_PAIRED_HOURS = {("BST", "GMT"): 1, ("IST", "GMT"): 1, ("CST", "CDT"): -6, ("AST", "ADT"): -4}
_NAME = re.compile(
    r"(?P<clock>:\d\d(?:[.,]\d+)?(?:\s*[ap]\.?m\.?(?![a-z]))?+(?P<offset>z|\s*(?:gmt|utc)?[+-]\d\d:?\d\d)?)"
    r"(?:\s+|(?=[(\[]))[(\[]?(?P<zone>[a-z]+(?:/[\w+-]+)+|[a-z]{2,5}|(?<=\()[a-z ]+)[)\]]?(?P<year>\s+\d{4})?$",
    re.IGNORECASE,
)


def iana_zone(name: str) -> ZoneInfo:
    """Return a zone of the IANA database, whatever the letter case of its name."""
    key = _iana_keys().get(name.strip().lower().replace(" ", "_"))
    if key is None:
        raise ValueError('no such time zone; write an IANA name, like "Europe/Berlin" or "UTC"')
    return ZoneInfo(key)


@cache
def _iana_keys() -> dict[str, str]:
    return {key.lower(): key for key in available_timezones() - {"localtime"}}


def split_zone(text: str) -> tuple[str, str]:
    """Return a time without the zone's name that follows it, and that name. It is "" where an offset says it all."""
    match = _NAME.search(text)
    if match is None:
        return text, ""
    return text[: match.end("clock")] + (match["year"] or ""), "" if match["offset"] else match["zone"]


def zone_named(name: str, beside: frozenset[str] = frozenset()) -> tzinfo:
    """`beside` holds the other names in the same column."""
    paired = {one: hours for (one, other), hours in _PAIRED_HOURS.items() if other in beside}
    hours = (_HOURS | paired).get(name.upper())
    if hours is not None or not name:
        return timezone(timedelta(hours=hours)) if hours else UTC
    try:
        if "/" in name:
            return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        pass
    raise ValueError(f"the time zone {name} is unknown, or stands for several")
