"""A stored run comes back only if the user's code in it is known to be unchanged."""

import importlib
import json
import sys
import threading
import zipfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from gymnasium.wrappers import FrameStackObservation
from helpers import ROOT, scenario

from leo_agents import Agent, compare, make_policy
from leo_agents.reports import comparison
from leo_agents.running.fingerprints import users_code_digest
from leo_agents.running.live_code import live_digest
from leo_agents.running.runner import Runner
from leo_agents.studies.compare import Contest
from leo_gym.solvers import SparrowSharing

pytestmark = pytest.mark.usefixtures("no_charts")

QUICK = {"scenario": "small", "epochs": 8, "seeds": 1, "baselines": False, "workers": 1}
SOLVER = """from leo_gym import kit
def hop(state, serving, rng):
    beams = kit.Links(state, serving).greedy_beams().copy()
    beams[{}:] = -1
    return beams
"""
SCRIPT = '''import dataclasses, numpy as np
from leo_agents import Policy
GAIN, TABLE = 1, np.array([2.0])
def helper(x, shift=3):
    """Gives x/y, and is no file.txt"""
    return [GAIN * one + shift for one in x if one not in {4, 44}]
@dataclasses.dataclass
class Settings:
    depth: int = 5
class Base(Policy):
    @property
    def level(self):
        return 6
    @staticmethod
    def limit():
        return 7
class Mine(Base):
    settings = Settings()
    def act(self, obs):
        super().reset()
        return np.maximum(helper(TABLE), 8)
'''


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr(comparison, "comparison_report", lambda results: "")


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a module, and import it afresh unless told not to."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(text, load=True):
        (tmp_path / "edited.py").write_text(text)
        if load:
            sys.modules.pop("edited", None)
            importlib.invalidate_caches()
        return importlib.import_module("edited")

    yield write
    sys.modules.pop("edited", None)


def defined(text, name="Mine"):
    exec(text, names := {"__name__": "__main__"})
    return names[name]


def test_every_edit_that_a_class_can_reach_changes_its_digest_and_a_copy_does_not():
    first = live_digest(defined(SCRIPT))
    assert first == live_digest(defined(SCRIPT)) == live_digest(cloudpickle.loads(cloudpickle.dumps(defined(SCRIPT))))
    edits = [*((digit, "9") for digit in "12345678"), ("maximum", "minimum"), ("+ shift", "- shift")]
    digests = {first, *(live_digest(defined(SCRIPT.replace(*edit))) for edit in edits)}
    assert len(digests - {None, ""}) == 11


@pytest.mark.parametrize(
    "text",
    [
        "import numpy as np\ndef f(name): return np.load(name)",
        "from numpy import loadtxt as get\ndef f(name): return get(name)",
        "def f(name): return open(name)",
        "def f():\n import helper",
        "import os\ndef f(): return os.environ['GAIN']",
        "from pathlib import Path\ndef f(): return Path('gain').stat()",
        "from leo_agents import make_policy\ndef f(env, seed): return make_policy(f'{seed}.zip', env)",
        "from leo_agents import make_policy\ndef f(env): return make_policy('mine:make', env)",
        "import functools\n@functools.cache\ndef f(): return 1",
        "import threading\nlock = threading.Lock()\ndef f(): return lock",
    ],
)
def test_code_that_can_reach_further_has_no_digest(text):
    assert live_digest(defined(text, "f")) is None


def test_our_own_policies_and_saved_agents_hold_no_code_of_the_users(tmp_path):
    stored = ROOT / "tests" / "stored"
    stacked = Agent("stay", wrappers=[partial(FrameStackObservation, stack_size=2)])
    tuned = Agent("random", env_id="LeoBeamMove-v0", env_options={"sharing": SparrowSharing(population=20)})
    for spec in ("planner", stacked, tuned, *stored.glob("agent-*.zip"), *stored.glob("weights-*.npz")):
        assert users_code_digest(spec) == ""
    with zipfile.ZipFile(stored / "agent-mlp-v1.zip") as old, zipfile.ZipFile(tmp_path / "own.zip", "w") as new:
        own = {"policy_kwargs": {"features_extractor_class": "<class 'mine.Extractor'>"}}
        for name in old.namelist():
            new.writestr(name, json.dumps(json.loads(old.read(name)) | own) if name == "data" else old.read(name))
    assert users_code_digest(tmp_path / "own.zip") is None


@pytest.mark.parametrize(
    "policy",
    [
        lambda hop: partial(make_policy, "stay", hopping=hop),
        lambda hop: Agent("random", env_id="LeoBeamMove-v0", env_options={"hopping": hop}),
    ],
    ids=["partial", "env_options"],
)
def test_an_edited_solver_is_run_again_and_an_unchanged_one_is_not(policy, write, tmp_path):
    def run(lit, out=tmp_path / "out"):
        return compare({"p": policy(write(SOLVER.format(lit)).hop)}, out=out, **QUICK)

    first = run(200)
    assert run(200) == first  # with the same `decision_ms`
    assert run(1).values("p") == run(1, None).values("p") != first.values("p")


def test_a_run_is_stored_under_the_code_that_ran_and_not_under_its_file(write, tmp_path):
    text = SOLVER + "from leo_agents import make_policy\ndef make(env): return make_policy('stay', env, hopping=hop)"
    run = partial(compare, {"p": "edited:make"}, **QUICK)
    write(text.format(200)), write(text.format(1), load=False)
    old = run(out=tmp_path / "out").values("p")
    write(text.format(1))
    assert run(out=tmp_path / "out").values("p") == run().values("p") != old


def test_a_worker_with_other_code_leaves_no_run_for_this_one(write, tmp_path):
    def requests(lit):
        policy = partial(make_policy, "stay", hopping=write(SOLVER.format(lit)).hop)
        return Contest.of([policy], 1, False).on(scenario(time={"max_epochs": 8})).all_requests[:1]

    (asked,), (older,) = requests(1), requests(200)
    Runner(tmp_path, 1).run([replace(asked, policy=older.policy)])
    (again,), (right,) = (Runner(folder, 1).run([asked]).values() for folder in (tmp_path, None))
    assert again.metrics["delta"] == right.metrics["delta"]


def test_an_interrupted_overwrite_keeps_no_run_of_a_policy_whose_file_has_changed(tmp_path):
    def mine(env, file=str(tmp_path / "choice.txt")):
        return make_policy(Path(file).read_text(), env)

    def interrupt(done, total):
        if done == 1:
            raise KeyboardInterrupt

    job = Contest.of([mine], 2, False).on(scenario(time={"max_epochs": 8}))
    (tmp_path / "choice.txt").write_text("random")
    with pytest.raises(KeyboardInterrupt):
        job.run(Runner(tmp_path, 1, None, True, interrupt))
    (tmp_path / "choice.txt").write_text("stay")
    expected = compare(["stay"], **QUICK | {"seeds": 2}).values("stay")
    assert job.run(Runner(tmp_path, 1, None, True)).values("mine") == expected


def test_an_overwrite_that_is_stopped_while_it_clears_clears_again(tmp_path, monkeypatch):
    def stop(path, missing_ok):
        if path.parent.name == "runs":
            raise KeyboardInterrupt

    run = partial(compare, ["stay"], out=tmp_path, **QUICK)
    first = run()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "unlink", stop)
        run(overwrite=True)
    assert run(overwrite=True).values("stay", "decision_ms") != first.values("stay", "decision_ms")


@pytest.mark.parametrize("workers", [1, None])
def test_models_that_cannot_be_copied_are_scored_and_told_apart(workers, tmp_path):
    class Model:
        def __init__(self, level):
            self.log, self.level = threading.Lock(), level

        def predict(self, obs, deterministic):
            return np.full(25, self.level) * (np.arange(25) < 7), None

    still, restless = Model(0), Model(1)
    policies = {"still": lambda env: still, "restless": lambda env: restless}
    results = compare(policies, out=tmp_path, **QUICK | {"workers": workers})
    assert results.values("still") == compare(["stay"], **QUICK).values("stay") != results.values("restless")
    assert results.values("restless")
