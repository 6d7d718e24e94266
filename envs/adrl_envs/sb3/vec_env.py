"""Stable-Baselines3's `VecEnv` over one of our native vector envs."""

from typing import Any, NoReturn

import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector import VectorEnv, VectorWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from adrl.arrays import Bools
from adrl.errors import InputError
from adrl_envs.batching import BatchEnv, Infos, Observations


class BatchVecEnv(VecEnv):
    """What `to_sb3` returns. An episode that ends is replaced within the same step."""

    def __init__(self, envs: VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(getattr(envs, "unwrapped", None), BatchEnv):
            raise InputError(
                f"to_sb3 takes a native vector env, from gym.make_vec or env.batch; got "
                f"{envs!r:.80}. Stable-Baselines3 takes a single env as it is."
            )
        if not isinstance(envs.single_observation_space, Box):
            raise InputError(
                "Stable-Baselines3 cannot read a graph. Choose an observation that is one array."
            )
        self.batch = envs
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Observations:
        seeds = None if None in self._seeds else self._seeds
        everyone = np.ones(self.num_envs, np.bool_)
        observations = self._restart(everyone, seeds, self._options[0])
        for slot, options in enumerate(self._options):
            if options is not self._options[0] and (options or self._options[0]):
                alone = np.arange(self.num_envs) == slot
                observations[slot] = self._restart(alone, seeds, options)[slot]
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, infos = self.batch.step(self._actions)
        ended = terminated | truncated
        slots = np.flatnonzero(ended).tolist()
        last_observations = infos.pop("final_obs", observations)
        last_infos = infos.pop("final_info", None)
        own_infos = self._split(infos)
        if last_infos is not None:  # A same-step autoreset has already replaced the episodes.
            finals = self._split(last_infos)
            for slot in slots:
                self.reset_infos[slot], own_infos[slot] = own_infos[slot], finals[slot]
        elif slots:
            observations = np.where(ended[:, None], self._restart(ended), observations)
        for slot in slots:
            own_infos[slot]["terminal_observation"] = last_observations[slot].copy()
        for info, cut_short in zip(own_infos, (truncated & ~terminated).tolist(), strict=True):
            info["TimeLimit.truncated"] = cut_short
        return observations, rewards.astype(np.float32), ended, own_infos

    def close(self) -> None:
        self.batch.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """The batch's attribute, which its slots share, once for each of `indices`."""
        value = self._attribute(attr_name)
        return [value for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> NoReturn:
        raise InputError(f"A batch has no single envs to set {attr_name!r} on. Use its .batch.")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            raise InputError(
                f"A batch has no single envs to call {method_name!r} on. Use its .batch."
            )
        masks = self._attribute(method_name)()
        return [masks[slot] for slot in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _attribute(self, name: str) -> Any:
        """From the outermost wrapper that has it. Gymnasium's vector wrappers pass none on."""
        layer = self.batch
        while isinstance(layer, VectorWrapper) and not hasattr(layer, name):
            layer = layer.env
        return getattr(layer, name)

    def _restart(
        self, chosen: Bools, seeds: Any = None, options: Infos | None = None
    ) -> Observations:
        """Restart the chosen slots. Only their rows of the observations are to be used."""
        mask = {} if chosen.all() else {"reset_mask": chosen}
        observations, infos = self.batch.reset(seed=seeds, options=(options or {}) | mask or None)
        own_infos = self._split(infos)
        for slot in np.flatnonzero(chosen).tolist():
            self.reset_infos[slot] = own_infos[slot]
        return np.asarray(observations)

    def _split(self, infos: Infos) -> list[Infos]:
        """A dict for each slot, from Gymnasium's arrays. The array `_key` says who has `key`."""
        own_infos: list[Infos] = [{} for _ in range(self.num_envs)]
        for key, values in infos.items():
            if key.startswith("_"):
                continue
            if isinstance(values, dict):
                values = self._split(values)
            elif values.ndim == 1:
                values = values.tolist()
            present = infos.get(f"_{key}", np.ones(self.num_envs, np.bool_))
            for slot in np.flatnonzero(present).tolist():
                own_infos[slot][key] = values[slot]
        return own_infos
