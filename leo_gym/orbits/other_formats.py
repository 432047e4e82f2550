"""Formats of orbits that are not read, known so that a refusal can name them."""

import re
from pathlib import Path

from leo_gym.errors import LeoGymError

_SIGNS = {
    r"^\s*CCSDS_OEM_VERS|<(\w+:)?oem\b": "a CCSDS OEM, an ephemeris of positions",
    r"^\s*CCSDS_OPM_VERS|<(\w+:)?opm\b": "a CCSDS OPM, a position and velocity",
    r"^\s*CCSDS_OCM_VERS|<(\w+:)?ocm\b": "a CCSDS OCM, a trajectory",
    r"^\s*CCSDS_CDM_VERS|<(\w+:)?cdm\b": "a CCSDS CDM, a warning of a close approach",
    r"\A#[a-d][PV]\d{4}": "an SP3 ephemeris of positions",
    r"^\s*stk\.v\.\d": "a file of STK",
    r"^\s*ephemeris_start:": "an operator's ephemeris of positions",
    r"^H1 +CPF": "a CPF ephemeris of positions",
    r"^\$\$SOE": "an ephemeris from JPL Horizons",
    r"RINEX VERSION": "a RINEX file",
    r"^\*+ *Week +\d+ almanac": "a YUMA almanac",
    r'"id"\s*:\s*"document"': "a CZML scene",
    r'"type"\s*:\s*"Feature(Collection)?"': "a GeoJSON map",
    r"<kml\b": "a KML map",
    r"\A(?!.*mean.motion).*\bapogee\b.*\bperigee\b": "a catalogue of objects, without their elements",
    r"\A(?!.*mean.motion).*\b(x|pos_x)(_km|_m)?\W.*\b(y|pos_y)(_km|_m)?\W.*\b(z|pos_z)": "a table of positions",
    r"\A(?!.*mean.motion).*(semi.?major|\bsma\b).*[,;\t]": "a table of Keplerian elements",
}
ADVICE = "Give mean elements as TLE or OMM, as CelesTrak and Space-Track publish them, or use constellation.shells"


def refuse_other_format(path: Path, text: str) -> None:
    """Raise if the text is in a known format that holds no mean elements."""
    for sign, kind in _SIGNS.items():
        if re.search(
            sign, text[:20_000].lstrip()[:300] if ".*" in sign else text[:20_000], re.IGNORECASE | re.MULTILINE
        ):
            raise LeoGymError(f"{path}: this is {kind}, which is not read. {ADVICE}") from None
