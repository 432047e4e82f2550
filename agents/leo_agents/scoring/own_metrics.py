"""The user's own metrics: each gives a number for every epoch, and its mean is kept."""

import copy
import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from leo_agents.formats import RUN_COLUMNS, VERSION_COLUMNS
from leo_agents.scoring.metrics import MEASURES
from leo_agents.user_code import import_factory, pickled
from leo_gym import LeoGymError, State

EpochMetric = Callable[[State, dict[str, Any]], Any]
OwnMetrics = Mapping[str, EpochMetric | str]  # by name; text is "module:callable"


def checked_metrics(metrics: OwnMetrics | None) -> OwnMetrics:
    if not isinstance(metrics, Mapping | None):
        raise LeoGymError(f'metrics must be a dict such as {{"name": f}}, with f(state, info), not {metrics!r:.60}')
    for name, source in (metrics or {}).items():
        if not isinstance(name, str) or not name.strip() or name.startswith("-"):
            raise LeoGymError(f"a metric's name must be text that does not start with a minus sign, not {name!r:.60}")
        if name in (*MEASURES, *RUN_COLUMNS, *VERSION_COLUMNS, "env_id"):
            raise LeoGymError(f"results already have a column {name!r}; give your metric another name")
        if not callable(_function(source)):
            raise LeoGymError(f"the metric {name!r} must be a function of (state, info), not {source!r:.60}")
        if pickled(source) is None:
            raise LeoGymError(f"the metric {name!r} holds something that cannot go to a worker, such as an open file")
    return dict(metrics or {})


def metric_functions(metrics: OwnMetrics) -> dict[str, EpochMetric]:
    return {name: _function(source) for name, source in metrics.items()}


def _function(source: EpochMetric | str) -> EpochMetric:
    return import_factory(source, "metric") if isinstance(source, str) else source


class OwnTally:
    """Running sums over one episode. An object with a memory is copied, so that no episode sees another's."""

    def __init__(self, metrics: OwnMetrics) -> None:
        self._functions = {name: copy.deepcopy(function) for name, function in metric_functions(metrics).items()}
        self._sums, self._epochs = dict.fromkeys(metrics, 0.0), 0

    def add(self, before: State, info: dict[str, Any]) -> None:
        for name, function in self._functions.items():
            try:
                value = function(before, dict(info))
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                raise LeoGymError(f"the metric {name!r} failed in epoch {self._epochs}: {cause}") from error
            if isinstance(value, np.ndarray | np.generic) and value.size == 1:
                value = value.item()
            if not isinstance(value, Real) or not math.isfinite(value):
                raise LeoGymError(
                    f"the metric {name!r} must give one finite number, but gave {value!r:.60} in epoch {self._epochs}"
                )
            self._sums[name] += float(value)
        self._epochs += 1

    def means(self) -> dict[str, float]:
        return {name: total / self._epochs for name, total in self._sums.items()}
