"""Units of data rate, in all their usual spellings."""

import re
from functools import lru_cache

_PREFIXES = {
    **{"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "kilo": 1e3, "mega": 1e6, "giga": 1e9, "tera": 1e12},
    **{name: 1024**power for power, name in enumerate(("kibi", "mebi", "gibi", "tebi"), 1)},
    **{f"{letter}i": 1024**power for power, letter in enumerate("kmgt", 1)},
}
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_PREFIX = r"(?P<prefix>(?:kilo|mega|giga|tera|kibi|mebi|gibi|tebi)[ _-]?|[kmgt]i?|)"
_AMOUNT = rf"{_PREFIX}(?P<base>bits?|bytes?|octets?|b|(?<=[kmgt])o)"
_SPAN = r"(?P<span>seconds?|secs?|s|minutes?|mins?|hours?|hr|h|days?)"
_PER = rf"(?:(?<!o)p(?:s|sec)|(?:\s*[/⁄]\s*|[ _-]?per[ _-]?|(?<=[a-z]{{2}})[ _·.]){_SPAN}(?:\^?-1|⁻¹)?)"
_START = r"(?-i:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z]))"  # of a word, as in `rate_mbps` and `rateMbps`
_RATE = re.compile(rf"{_START}{_AMOUNT}{_PER}(?![^\W\d_]|\s*/)", re.IGNORECASE)
_VOLUME = re.compile(rf"{_START}(?![bo]\b|[bo][_\d]|[gmt]o){_AMOUNT}(?![^\W\d_])", re.IGNORECASE)
_OTHER_UNIT = re.compile(
    r"%|[a-z]*bps\S*|[a-z]+\s*/\s*(s|sec|min|h|hz)\b|(?<![a-z])"
    r"([kmg]?pps|packets?|pkts?|percent|pct|erlangs?|[kmg]?hz|dbm?|[kmg]?baud|per[ _]s(ec(ond)?)?)(?![a-z])",
    re.IGNORECASE,
)
_FACTOR = re.compile(r"([(\[]\s*[x×]?\s*\d[\d^e.,]*|thousands?|millions?|billions?)( of)?[\s_]*$", re.IGNORECASE)
_REMARKS = """mean avg average median max min peak total sum all net raw est estimated measured observed forecast
offered demand load rate traffic down downlink download dl up uplink upload ul in out rx tx fwd forward return sent
received"""
_RESPELT = {
    r"(?<![a-z])([rt]x|in|out|r|w|read|write|recv|sent)(?=(?-i:k)i?b)": r"\1 ",  # rxkB/s
    r"([(\[]\s*[kmgt]i?)[ _-](?=b|octet)": r"\1",  # (M bps)
    rf"(bits|bytes|octets)[ _]?({'|'.join(_REMARKS.split())})(\s*/\s*|[ _]?per[ _]?){_SPAN}(?![a-z])": r"\1/\4 \2",
}
_LOOSE_PREFIX = re.compile(r"(?<![^\W_])[kKMGT]i?[ _-]$|(?<!lin|pea|wor)k$")  # but link, peak and network are words


@lru_cache(maxsize=4096)
def _respelt(heading: str) -> str:
    """Bring the parts of a unit together, and set it off from the word before it."""
    for pattern, spelling in _RESPELT.items():
        heading = re.sub(pattern, spelling, heading, flags=re.IGNORECASE)
    return heading


def split_unit(heading: str) -> tuple[str, str]:
    """Return a heading without its unit of rate, and that unit or ""."""
    match = _RATE.search(spelt := _respelt(heading))
    if match is None:
        return heading, ""
    return f"{spelt[: match.start()]} {spelt[match.end() :]}", match[0]


def gbps_per(unit: str) -> float:
    """A capital B is bytes, except in `MBPS`, whose case says nothing."""
    match = _RATE.fullmatch(unit.strip())
    if match is None:
        raise ValueError(f"the unit {unit!r:.30} is not understood; write a data rate, such as Mbps, Mbit/s or MB/s")
    return _gbit(match) / _SECONDS[(match["span"] or "s")[0].lower()]


def gbit_in(unit: str) -> float | None:
    """Return the Gbit in an amount of data, such as MB, or None for any other unit."""
    match = re.fullmatch(_AMOUNT, unit.strip(), re.IGNORECASE)
    return _gbit(match) if match else None


def amount_in(heading: str) -> str:
    """Return the amount of data that a heading names, alone as in `ifInOctets` or in a rate as in `MB/s`; or ""."""
    heading = _respelt(heading)
    if rate := _RATE.search(heading):
        return rate["prefix"] + ("bytes" if _in_bytes(rate) else "bits")
    volume = _VOLUME.search(heading)
    return volume[0] if volume else ""


def is_unit(text: str) -> bool:
    """Tell whether a text is a unit that traffic is given in, be it a data rate or not."""
    return bool(_RATE.fullmatch(text) or _OTHER_UNIT.fullmatch(text) or (len(text) > 1 and gbit_in(text)))


def is_doubtful(unit: str) -> bool:
    """Tell whether letter case fails to settle bits against bytes."""
    return bool(re.fullmatch(r"[KMGT]?I?B(PS|\W*S(EC)?)", unit))


def heading_scale(heading: str, usual: str) -> tuple[float, str]:
    """Return the Gbps that 1 stands for under a heading, and any doubt about that. Raise for a unit that is no rate."""
    heading = _respelt(heading)
    rest, unit = split_unit(heading)
    if unit:
        before = heading[: heading.index(unit)]
        if _FACTOR.search(before) or split_unit(rest)[1]:
            raise ValueError("its unit is not understood; write one data rate with no factor, such as Mbps")
        if unit[0] in "bB" and (loose := _LOOSE_PREFIX.search(before)):
            return gbps_per(unit), f"the {loose[0].strip(' _-')} before {unit} is taken as no prefix"
        return gbps_per(unit), f"{unit} is taken as {'bits' if 'PS' in unit else 'bytes'}" * is_doubtful(unit)
    if other := _OTHER_UNIT.search(heading):
        return gbps_per(other[0]), ""
    if volume := _VOLUME.search(heading):
        if _gbit(volume) != gbps_per(usual):
            raise ValueError(f"{volume[0]} is an amount of data, and no rate")
        return gbps_per(usual), f"{volume[0]} is taken as {volume[0]}/s"
    for aside in re.findall(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]", heading):
        if not set(re.findall(r"[a-z]+", aside.lower())) <= set(_REMARKS.split()):
            if re.fullmatch(r"[a-z]+s|[A-Za-z]{1,3}|\S+/\S+", aside):
                gbps_per(aside)
            return gbps_per(usual), f"{aside!r} is taken as no unit, and the values as {usual}"
    return gbps_per(usual), ""


def _in_bytes(match: re.Match[str]) -> bool:
    base, rest = match["base"], match[0][match.end("base") - match.start() :]
    return base.lower().startswith(("by", "o")) or (base == "B" and not rest.startswith("PS"))


def _gbit(match: re.Match[str]) -> float:
    return _PREFIXES[match["prefix"].lower().rstrip(" _-")] * (8 if _in_bytes(match) else 1) / 1e9
