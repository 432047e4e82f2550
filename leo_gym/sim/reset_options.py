"""The options of `reset`: how an episode begins, where not as the seed has it."""

import warnings
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.errors import LeoGymError, LeoGymWarning, unknown_name
from leo_gym.orbits.catalogue import as_time, staleness
from leo_gym.scenario.settings import Time
from leo_gym.scenario.validation import validated
from leo_gym.sim.network import Network


class ResetOptions(NamedTuple):
    start: datetime | None = None
    queue_gbit: Floats | None = None


def read_reset_options(network: Network, options: Mapping[str, Any] | None) -> ResetOptions:
    if options is None:
        return ResetOptions()
    if not isinstance(options, Mapping):
        raise LeoGymError(f"options must be a dict with any of {', '.join(ResetOptions._fields)}, not {options!r:.60}")
    for name in options:
        if name not in ResetOptions._fields:
            complaint = unknown_name("reset option", name, ResetOptions._fields)
            warnings.warn(f"{complaint} It is ignored.", LeoGymWarning, stacklevel=3)
    return ResetOptions(_start(network, options.get("start")), _queues(network, options.get("queue_gbit")))


def _start(network: Network, given: Any) -> datetime | None:
    if given is None:
        return None
    if isinstance(given, np.datetime64):
        given = given.astype("datetime64[us]").item()
    start, path = as_time(validated(Time, {"start": given}).start), network.scenario.constellation.elements
    assert start is not None
    if path and (complaint := staleness(path, network.fleet.median_epoch, start)):
        warnings.warn(complaint, LeoGymWarning, stacklevel=4)
    return start


def _queues(network: Network, given: Any) -> Floats | None:
    cells, buffer_gbit = network.cells, network.scenario.traffic.buffer_gbit
    if given is None:
        return None
    try:
        queue_gbit = np.broadcast_to(np.asarray(given, dtype=float), (cells,)).copy()
    except (TypeError, ValueError):
        raise LeoGymError(
            f"queue_gbit must be one number, or one for each of {cells} cells; not {given!r:.60}"
        ) from None
    for cell in np.flatnonzero(~((queue_gbit >= 0) & (queue_gbit < 1e12)))[:1]:
        raise LeoGymError(f"queue_gbit is {queue_gbit[cell]} for cell {cell}; it must be from 0 to 1e12 Gbit")
    if buffer_gbit and queue_gbit.max() > buffer_gbit:
        raise LeoGymError(f"queue_gbit reaches {queue_gbit.max():g}, but traffic.buffer_gbit is {buffer_gbit:g}")
    return queue_gbit
