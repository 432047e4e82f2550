"""Consoles, caches, forks and clusters that are not as on a developer's machine."""

import multiprocessing
import os
import random
import subprocess
import sys
import time
import tomllib
import warnings

import gymnasium as gym
import numpy as np
import pytest
from helpers import ENV_IDS

from leo_agents import compare
from leo_agents.running import executors
from leo_gym import LeoGymError, LeoGymWarning

KERNEL = """
import numpy as np
from leo_gym.fast.sparrow import tent_positions
for kind in (np.float32, np.float64)[:: {order}]:
    assert tent_positions(np.array([0.25], dtype=kind), 2, 0.5).tolist() == [[0.5, 1]]
print(sum(tent_positions.stats.cache_hits.values()))
"""


def python(*arguments, **variables):
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    return subprocess.Popen([sys.executable, *arguments], env=environment, stdout=subprocess.PIPE)


def output(process):
    printed = process.communicate()[0]
    assert process.returncode == 0
    return printed


def test_output_in_a_windows_code_page(tmp_path):
    (tmp_path / "s.toml").write_text('format_version = 1\nextends = "small"\nname = "東京"', encoding="utf-8")
    common = f"--scenario {tmp_path / 's.toml'} --epochs 3"
    lines = [
        f"run --policy stay {common}",
        f"compare stay --no-baselines --seeds 2 --workers 1 --out {tmp_path} {common}",
    ]
    lines += [f"inspect {common}", f"list {tmp_path / 's.toml'}"]
    code = f"import contextlib, leo_agents.cli.main as m\nfor line in {lines}:\n"
    code += " with contextlib.suppress(SystemExit): m.main(line.split())"
    printed = output(python("-c", code, PYTHONIOENCODING="cp1252")).decode("cp1252")
    assert (printed.count("The cost, delta_f,"), printed.count("forced handovers")) == (2, 1)
    assert tomllib.loads(printed[printed.index("format_version") :])["name"] == "東京"


def test_the_kernel_cache_survives_races_damage_and_other_processors(tmp_path):
    def hits(order=1, **variables):
        return python("-c", KERNEL.format(order=order), NUMBA_CACHE_DIR=tmp_path, **variables)

    for process in [hits(1), hits(-1)]:
        output(process)
    assert int(output(hits())) == 2
    one, other = tmp_path.glob("*/*")
    one.write_bytes(b""), other.write_bytes(other.read_bytes()[:-100])
    assert [int(output(hits())) for _ in range(2)] == [0, 2]
    assert int(output(hits(NUMBA_CPU_NAME="generic"))) == 0
    assert len(list(tmp_path.glob("*/*"))) == 4


OWN_KERNELS = """
from leo_gym import kit
from beside import STEP

double, triple = kit.kernel(lambda value: 2 * value), kit.kernel(lambda value: 3 * value)

@kit.kernel
def stepped(value):
    return value + STEP

once = stepped

@kit.kernel
def stepped(value):
    return value + 2 * STEP

@kit.kernel
def span(part):
    return part.start
"""


def test_a_users_cached_kernels_are_never_stale_mixed_up_or_silent(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "__init__.py").write_text(OWN_KERNELS)
    (tmp_path / "mine" / ".#unsaved.py").symlink_to("nowhere")
    code = (
        "import warnings\nfrom mine import *\nwith warnings.catch_warnings(record=True) as caught: span(slice(1, 2))\n"
    )
    code += "assert 'Ctrl-C' in str(caught[0].message)\n"
    code += "print(double(1), triple(1), once(0), stepped(0), sum(once.stats.cache_hits.values()))"

    def results(step):
        (tmp_path / "beside.py").write_text(f"STEP = {step}")
        return output(python("-B", "-c", code, PYTHONPATH=tmp_path, NUMBA_CACHE_DIR=tmp_path)).decode().strip()

    assert [results(5), results(5), results(7)] == ["2 3 5 10 0", "2 3 5 10 1", "2 3 7 14 0"]


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files, as only Unix can")
def test_a_full_disk_does_not_stop_a_kernel(tmp_path):
    full = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert int(output(python("-B", "-c", full + KERNEL.format(order=1), NUMBA_CACHE_DIR=tmp_path))) == 0
    assert not list(tmp_path.glob("*/*"))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_vector_env_goes_on_in_a_forked_child():
    envs, context = gym.make_vec("LeoBeam-v0", 3, scenario="small", threads=2), multiprocessing.get_context("fork")
    envs.reset(seed=0)
    action, (ours, theirs) = envs.action_space.sample(), context.Pipe()
    envs.step(action)
    child = context.Process(target=lambda: theirs.send(envs.step(action)[1]), daemon=True)
    child.start()
    assert ours.poll(60)
    np.testing.assert_array_equal(ours.recv(), envs.step(action)[1])


def test_losing_the_last_dask_worker_is_said_and_ends_the_wait(tmp_path, monkeypatch):
    from distributed import LocalCluster, get_worker

    def leaves(env, seed):
        worker = get_worker()
        worker.loop.add_callback(worker.close, executor_wait=False)
        return lambda obs: np.zeros(25)

    monkeypatch.setattr(executors, "_WORKER_WAIT_S", 1)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **options) as cluster,
        pytest.warns(LeoGymWarning, match="lost its last worker"),
        pytest.raises(LeoGymError, match="no workers for 1 s"),
    ):
        compare([leaves], "small", epochs=5, seeds=30, baselines=False, scheduler=cluster.scheduler_address)


def test_a_dask_worker_with_several_threads_gives_the_local_results_and_warnings(tmp_path):
    from distributed import LocalCluster

    def gambler(name, seeds_itself):
        def factory(env, seed):
            if seeds_itself:
                np.random.seed(seed)  # noqa: NPY002
            return act

        def act(obs):
            time.sleep(0.002)  # lets another thread in
            warnings.warn(f"from {name}", stacklevel=1)
            return np.random.uniform(-1, 1, 25) * random.random()  # noqa: NPY002

        return factory

    def run(**where):
        policies = {"a": gambler("a", True), "b": gambler("b", False)}
        with pytest.warns(LeoGymWarning):
            results = compare(policies, "small", epochs=10, seeds=3, baselines=False, **where)
        return results.values("a"), results.values("b"), results.warnings

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=1, threads_per_worker=4, processes=False, protocol="tcp", **options) as cluster:
        remote = run(scheduler=cluster.scheduler_address)
    before = random.getstate()
    assert remote == run(workers=1)
    assert (remote[2], len(set(remote[1])), random.getstate()) == (["a: from a", "b: from b"], 3, before)


def length(env):
    env.reset(seed=0)
    return next(step for step in range(1, 999) if np.any(env.step(env.action_space.sample())[3]))


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_max_episode_steps_sets_the_length(env_id):
    env = gym.make(env_id, scenario="small", max_episode_steps=205)
    assert length(env) == length(gym.make(env.spec)) == env.spec.max_episode_steps == 205
    plain = gym.make(env_id, scenario="small")
    assert gym.wrappers.TimeAwareObservation(plain).max_timesteps == 200
    assert length(gym.make_vec(plain.spec, 1)) == length(plain)


def test_the_native_vector_env_answers_as_the_sync_one():
    native, sync = (
        gym.make_vec("LeoBeam-v0", 2, mode, scenario="small", max_episode_steps=203) for mode in (None, "sync")
    )
    for envs in (native, sync):
        envs.reset(seed=5)
        envs.set_attr("tag", ["a", "b"])
        assert (envs.np_random_seed, envs.get_attr("tag"), len(envs.np_random)) == ((5, 6), ("a", "b"), 2)
        assert length(envs) == 203
    with pytest.warns(LeoGymWarning, match="the first reached counts"):
        gym.make("LeoBeam-v0", max_epochs=5, max_episode_steps=9)
