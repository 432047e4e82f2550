"""Settings that are allowed, but are most likely not what was meant."""

import math
import warnings
from collections.abc import Iterator

from leo_gym.errors import LeoGymWarning
from leo_gym.scenario.settings import Scenario
from leo_gym.scenario.space import Radio
from leo_gym.scenario.unused import unused_settings

_USUAL_EFFICIENCY_DB = -2.3  # 59 %, as the default dish has


def warn_of_slips(scenario: Scenario) -> None:
    """Warn of settings that were given in vain, and of a radio that cannot be built."""
    for message in (*unused_settings(scenario), *_radio_slips(scenario.radio)):
        warnings.warn(message, LeoGymWarning, stacklevel=2)


def _radio_slips(radio: Radio) -> Iterator[str]:
    most_dbi = 20 * math.log10(math.pi * radio.user_antenna_diameter_m / radio.wavelength_m)
    if radio.user_gain_dbi > max(most_dbi, 0):
        yield (
            f"radio.user_gain_dbi is {radio.user_gain_dbi:g}, but a dish of {radio.user_antenna_diameter_m:g} m at "
            f"{radio.frequency_ghz:g} GHz gives at most {most_dbi:.1f} dBi. The gain does not follow the frequency or "
            f"the dish by itself: set it to about {most_dbi + _USUAL_EFFICIENCY_DB:.1f}, or raise "
            "radio.user_antenna_diameter_m."
        )
