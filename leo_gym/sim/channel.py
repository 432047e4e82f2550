"""What the links lose besides free space and gas: rain, and a user's own channel model."""

import copy
import inspect
from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym.errors import LeoGymError
from leo_gym.orbits.service import Roster
from leo_gym.radio.link_budget import OTHER, RAIN
from leo_gym.sim.network import Network
from leo_gym.sim.traffic import TrafficContext, returned_numbers
from leo_gym.sim.weather import RainField, rain_db

_MOST_LOSS_DB = 100.0  # more of either kind counts as this, which keeps the channel's gain within float32


@runtime_checkable
class Channel(Protocol):
    """Your own losses on the links, such as shadowing. Give one to `gym.make` as `channel=`; each episode copies it.

    It needs a scenario with `radio.link = "budget"`. If the env is forked, the fork resets a fresh copy with other
    random numbers. To keep a memory, add `fork(epoch, rng)`, as for `Traffic`. docs/own-model.md has an example.
    """

    def reset(self, context: TrafficContext) -> None:
        """Start an episode. Draw all randomness from `context.rng`, a stream of the channel's own."""

    def loss_db(self, epochs: np.ndarray, elevation_deg: np.ndarray, satellite_ids: np.ndarray) -> np.ndarray:
        """Return each link's loss in these consecutive epochs, shaped like `elevation_deg`: (epochs, S, C).

        `satellite_ids` is (epochs, S), with −1 for an empty slot. Calls come in order, ahead of the simulation.
        A negative loss is a gain. Add a parameter named `satellite_ecef_km` to be given the satellites' Earth-fixed
        positions too, as (epochs, S, 3).
        """


def check_channel(channel: object, network: Network) -> None:
    if channel is not None and (isinstance(channel, type) or not isinstance(channel, Channel)):
        raise LeoGymError(f"channel must be an object with reset(context) and loss_db(...), not {channel!r:.60}")
    if channel is not None and network.scenario.radio.link != "budget":
        raise LeoGymError('a channel model needs radio.link = "budget", as in the scenario real-link')
    if channel is not None:
        network.check_fading()


class Fading:
    """Draws both kinds of loss for one episode."""

    def __init__(self, network: Network, channel: Channel | None, context: TrafficContext) -> None:
        scenario, (rain_rng, channel_rng) = network.scenario, context.rng.spawn(2)
        self._climate, self._frequency_ghz = network.climate, scenario.radio.frequency_ghz
        self._sites, self._given = network.area.sites, channel
        self._context = context if channel is None else copy.deepcopy(context)  # the user's traffic may change its own
        weather, map_km = scenario.weather, network.area.map_km
        self._rain = RainField(weather, map_km, context.epoch_s, rain_rng) if weather else None
        self._channel = self._fresh_channel(channel_rng)

    def fork(self, epoch: int, rng: np.random.Generator) -> "Fading":
        twin, (rain_rng, channel_rng) = copy.copy(self), rng.spawn(2)
        twin._rain = self._rain.fork(epoch, rain_rng) if self._rain else None
        own_fork = getattr(self._channel, "fork", None)
        twin._channel = own_fork(epoch, channel_rng) if own_fork else self._fresh_channel(channel_rng)
        return twin

    def draw(self, epochs: Ints, roster: Roster) -> Floats:
        """(N, 2, S, C)"""
        fading_db = np.zeros((len(epochs), 2, roster.satellite_ids.shape[1], self._sites.up.shape[1]))
        elevation_deg = self._elevation_deg(roster.satellite_ecef_km)
        if self._rain and self._climate:
            fading_db[:, RAIN] = rain_db(self._climate, self._frequency_ghz, self._rain.values(epochs), elevation_deg)
        if self._channel is not None:
            fading_db[:, OTHER] = _checked_loss(self._channel, epochs, elevation_deg, roster)
        return np.minimum(fading_db, _MOST_LOSS_DB, out=fading_db)

    def _fresh_channel(self, rng: np.random.Generator) -> Channel | None:
        channel = copy.deepcopy(self._given)
        if channel is not None:
            channel.reset(replace(copy.deepcopy(self._context), rng=rng))
        return channel

    def _elevation_deg(self, satellite_km: Floats) -> Floats:
        cell_km, up = self._sites
        squares = (satellite_km**2).sum(-1)[..., None] - 2 * satellite_km @ cell_km + (cell_km**2).sum(0)
        return np.degrees(np.arcsin(((satellite_km @ up - (cell_km * up).sum(0)) / np.sqrt(squares)).clip(-1, 1)))


def _checked_loss(channel: Channel, epochs: Ints, elevation_deg: Floats, roster: Roster) -> Floats:
    """A link under the horizon carries nothing, so whatever the model says of it is passed over."""
    name = f"{type(channel).__name__}.loss_db"
    wanted = "satellite_ecef_km" in inspect.signature(channel.loss_db).parameters
    positions = {"satellite_ecef_km": roster.satellite_ecef_km.copy()} if wanted else {}
    given = channel.loss_db(epochs.copy(), elevation_deg.copy(), roster.satellite_ids.copy(), **positions)
    loss_db = np.where(elevation_deg > 0, returned_numbers(name, given, elevation_deg.shape), 0.0)
    for row, slot, cell in np.argwhere(~(loss_db >= -_MOST_LOSS_DB))[:1]:
        where = f"for service slot {slot} and cell {cell} in epoch {epochs[row]}"
        raise LeoGymError(f"{name} gave {loss_db[row, slot, cell]} {where}; a loss must be −100 dB or more")
    return loss_db
