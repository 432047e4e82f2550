"""The native vector env behind Stable-Baselines3's interface."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import VectorizeMode
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from leo_gym import LeoGymError

_FOR_SINGLE_ENVS = ("render_mode", "wrappers", "vectorization_mode", "vector_kwargs")


def has_native_vector(env_id: str) -> bool:
    return env_id in gym.registry and str(gym.spec(env_id).vector_entry_point).startswith("leo_gym.")


def _fields(info: dict[str, Any]) -> list[tuple[str, Any]]:
    return [(name, values) for name, values in info.items() if not name.startswith(("_", "final_"))]


class LeoVecEnv(VecEnv):
    """Many envs side by side for Stable-Baselines3, stepped on threads and with their action masks.

    Args:
        num_envs: How many episodes run at a time.
        env_id: The Gymnasium id of the envs.
        options: Arguments for `gym.make_vec`, such as `scenario`.
    """

    def __init__(self, num_envs: int = 16, *, env_id: str = "LeoBeam-v0", **options: Any) -> None:
        if not has_native_vector(env_id):
            native = filter(has_native_vector, gym.registry)
            raise LeoGymError(f"{env_id!r} has no native vector env. Use {' or '.join(native)}, or SB3's make_vec_env.")
        if options.get("vectorization_mode") in ("vector_entry_point", VectorizeMode.VECTOR_ENTRY_POINT):
            del options["vectorization_mode"]
        for name in filter(options.get, _FOR_SINGLE_ENVS):
            raise LeoGymError(
                f"LeoVecEnv takes no {name}. To render or to wrap each env, use SB3's "
                f'make_vec_env("{env_id}", {num_envs}, env_kwargs={{...}}, wrapper_class=...).'
            )
        self._vector: Any = gym.make_vec(env_id, num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **options)
        super().__init__(num_envs, self._vector.single_observation_space, self._vector.single_action_space)

    def reset(self) -> np.ndarray:
        starts = zip(self._vector.envs, self._seeds, self._options, strict=True)
        observations = np.array([env.reset(seed=seed, options=options)[0] for env, seed, options in starts])
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, ended, batched = self._vector.step(self._actions)
        infos = []
        going_on, final = (_fields(one) for one in (batched, batched.get("final_info", {})))
        for index, done in enumerate(ended.tolist()):
            infos.append({name: values[index] for name, values in (final if done else going_on)})
            infos[-1]["TimeLimit.truncated"] = done
            if done:
                infos[-1]["terminal_observation"] = batched["final_obs"][index]
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self._vector.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self._vector.envs[index], attr_name) for index in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for index in self._get_indices(indices):
            setattr(self._vector.envs[index], attr_name, value)

    def env_method(
        self, method_name: str, *method_args: Any, indices: VecEnvIndices = None, **method_kwargs: Any
    ) -> list[Any]:
        return [method(*method_args, **method_kwargs) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
