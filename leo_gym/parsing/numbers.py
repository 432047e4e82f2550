"""Numbers with either decimal mark, and with grouped thousands."""

import math
import re
from collections.abc import Iterable, Iterator

PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # its mark may set off thousands or decimals
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([ '’{group}]\d{{3}})+([{mark}]\d*)?") for mark, group in (".,", ",.")
}


def proven_marks(texts: Iterable[str]) -> Iterator[str]:
    """Yield the decimal mark of each value that shows one beyond doubt."""
    for text in texts:
        for mark in ".," if "." in text or "," in text else "":
            shows = mark in text and PLAIN_NUMBER.fullmatch(text.replace(mark, "."))
            if (shows or _GROUPED[mark].fullmatch(text)) and not EITHER_WAY.fullmatch(text):
                yield mark


def parse_number(text: str, mark: str) -> float:
    if text.endswith("%"):
        return parse_number(text[:-1].strip(), mark) / 100
    plain = text
    if _GROUPED[mark].fullmatch(text):
        plain = re.sub(rf"[^\d+{mark}-]", "", text)
    plain = plain.replace(mark, ".")
    if not PLAIN_NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
        raise ValueError(f"{text!r:.40} is not a number" + (" with a decimal comma" if mark == "," else ""))
    return float(plain)
