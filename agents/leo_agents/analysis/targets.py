"""A sweep's target: how far the first varied setting can rise while a policy still meets it."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from leo_agents.analysis.headline import mean_of
from leo_agents.scoring.metrics import bare_name, measure
from leo_gym import LeoGymError

MET = ""


class Reach(NamedTuple):
    """How one policy fares along the first setting, at one combination of the others."""

    others: dict[str, Any]
    policy: str
    misses: dict[float, str]  # by the first setting's value, rising: what was missed there, or `MET`

    @property
    def highest(self) -> float | None:
        return max((value for value, missed in self.misses.items() if missed == MET), default=None)


def checked_target(
    target: Mapping[str, float] | None, points: Sequence[Mapping[str, Any]], check_metric: Callable[[str], None]
) -> dict[str, float]:
    if not isinstance(target, Mapping | None):
        raise LeoGymError(f'target must be a dict such as {{"delay_p99_s": 1}}, not {target!r:.60}')
    if not target:
        return {}
    for name, bound in target.items():
        check_metric(name)
        if not _is_number(bound):
            raise LeoGymError(
                f"the target for {name} must be a number, in the unit that it is named for: {bound!r:.60}"
            )
    key = next(iter(points[0]))
    if not all(_is_number(point[key]) for point in points):
        raise LeoGymError(f"a target finds the highest value of the first varied setting, so {key} must take numbers")
    return {name: float(bound) for name, bound in target.items()}


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def reaches(
    points: Sequence[Mapping[str, Any]],
    summaries: Sequence[Mapping[str, Mapping[str, Any]]],
    policies: Sequence[str],
    target: Mapping[str, float],
) -> list[Reach]:
    key, found = next(iter(points[0])), dict[tuple[str, str], Reach]()
    for point, summary in sorted(zip(points, summaries, strict=True), key=lambda pair: pair[0][key]):
        others = {name: value for name, value in point.items() if name != key}
        for policy in policies:
            reach = found.setdefault((str(others), policy), Reach(others, policy, {}))
            reach.misses[point[key]] = _missed(summary.get(policy, {}), target)
    return list(found.values())


def _missed(row: Mapping[str, Any], target: Mapping[str, float]) -> str:
    met = True
    for name, bound in target.items():
        if (mean := mean_of(row, bare_name(name))) is None:
            return "no result"
        met &= measure(name).better * (mean - bound) >= 0
    if row.get("handover_limit_held", True):
        return MET if met else "the target"
    return "the handover limit" if met else "the target and the limit"
