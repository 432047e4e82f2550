"""Full disks, kills, Ctrl-C and closed pipes. Each command runs in a child process, where a crash would show."""

import multiprocessing
import os
import re
import signal
import sys
from pathlib import Path

import minari
import pytest

from leo_agents.cli.main import main
from leo_agents.datasets import hdf5

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:.*fork"),
]

OWN = """
import os, signal
import numpy as np

def acting(event):
    def factory(env):
        def act(obs):
            if env.unwrapped.epoch == 2:
                event()
            return np.zeros(env.action_space.shape)
        return act
    return factory

chatty = acting(lambda: print("talk" * 5000, flush=True))
interrupted = acting(lambda: signal.raise_signal(signal.SIGINT))
paused = acting(lambda: os.kill(os.getpid(), signal.SIGSTOP))
unwanted = acting(lambda: os._exit(99))
"""
SMALL = "--scenario small --epochs 5"
COLLECT = f"collect {SMALL} --policy stay --episodes 2 --out out --dataset-id group/kept-v0"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("events.py").write_text(OWN)
    with pytest.raises(SystemExit, match=r"^0$"):
        main(COLLECT.split())


def start(line, prepare=lambda: None):
    def command():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        prepare()
        sys.stdout, sys.stderr = (os.fdopen(number, "w", closefd=False) for number in (1, 2))
        main(line.split())

    child = multiprocessing.get_context("fork").Process(target=command, daemon=True)
    child.start()
    return child


def status(line, prepare=lambda: None):
    child = start(line, prepare)
    child.join()
    return child.exitcode


def stored():
    return {path: path.is_file() and path.read_bytes() for path in Path("out").rglob("*")}


def limit_files(size):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def after_call(owner, name, number):
    """Send this process a signal whenever the function has been called."""
    function = getattr(owner, name)
    setattr(owner, name, lambda *given: (function(*given), signal.raise_signal(number))[0])


@pytest.mark.parametrize("share", [0.005, 0.1, 0.4, 0.6, 0.999])
def test_collect_names_a_failed_write_and_keeps_the_old_dataset(share, capfd):
    before, size = stored(), Path("out/group/kept-v0/data/main_data.hdf5").stat().st_size
    capfd.readouterr()
    assert status(f"{COLLECT} --overwrite", lambda: limit_files(int(share * size))) == 2
    assert "File too large" in capfd.readouterr().err
    assert stored() == before


def test_a_draft_is_kept_while_its_writer_lives_and_cleared_once_it_is_killed():
    before, child = stored(), start(f"{COLLECT} --overwrite --policy events:paused")
    try:
        os.waitpid(child.pid, os.WUNTRACED)
        draft = stored().keys() - before.keys()
        assert status(f"{COLLECT} --dataset-id group/second-v0") == 0
        assert draft and draft < stored().keys()
    finally:
        child.kill()
        child.join()
    assert status(f"{COLLECT} --dataset-id elsewhere-v0") == 0
    assert not list(Path("out").rglob(".*"))
    assert before.items() < stored().items()


@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_dataset_that_was_moved_aside_for_its_successor_comes_back(name):
    before, number = stored(), getattr(signal, name)
    assert status(f"{COLLECT} --overwrite --seed 5", lambda: after_call(Path, "rename", number)) in (130, -number)
    assert status(COLLECT) == 2
    assert stored() == before
    assert len(minari.MinariDataset("out/group/kept-v0/data")) == 2


def test_ctrl_c_inside_hdf5_ends_cleanly():
    before, file = stored(), hdf5._QuietFile
    assert status(f"{COLLECT} --overwrite", lambda: after_call(file, "write", signal.SIGINT)) == 130
    assert stored() == before


@pytest.mark.parametrize("line", [f"run {SMALL} --record out/old.csv", f"render {SMALL} --out out/old.html", COLLECT])
def test_ctrl_c_leaves_what_was_stored(line, capfd):
    for name in ("old.csv", "old.html"):
        Path("out", name).write_text("old")
    before = stored()
    assert status(f"{line} --overwrite --policy events:interrupted") == 130
    assert "Traceback" not in capfd.readouterr().err
    assert stored() == before


@pytest.mark.parametrize(
    ("line", "files"),
    [
        (f"run {SMALL} --policy stay --record new/a.csv", 1),
        (f"run {SMALL} --policy events:chatty --json --record new/a.npz", 1),
        (f"render {SMALL} --policy events:chatty --out new/a.html", 1),
        (f"{COLLECT} --policy events:chatty --out new", 1),
        (f"compare stay {SMALL} --scenario paper --no-baselines --seeds 1 --workers 1 --out new", 2),
    ],
)
def test_files_are_written_though_nobody_reads_the_output(line, files):
    def close_pipes():
        reading, writing = os.pipe()
        os.close(reading)
        for number in (1, 2):
            os.dup2(writing, number)

    assert status(line, close_pipes) == 0
    assert sum(path.suffix in (".html", ".hdf5") or path.stem == "a" for path in Path("new").rglob("*")) == files


@pytest.mark.parametrize(
    "line",
    [
        "run --policy events:unwanted --record {}/a.csv",
        "render --policy events:unwanted --out {}/a.html",
        "render --policy events:unwanted --out {}/a.gif",
        "collect --policy events:unwanted --out {}",
    ],
)
def test_an_unwritable_place_is_found_before_the_work(line, capfd):
    def fill_disk():
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        limit_files(0)

    assert status(f"{line.format('events.py')} {SMALL}") == 2
    assert re.search("cannot write in .*: Not a directory", capfd.readouterr().err)
    assert status(f"{line.format('out')} {SMALL}", fill_disk) == 2


def test_train_finds_an_unwritable_place_before_the_work(capsys):
    with pytest.raises(SystemExit, match=r"^2$"):
        main(f"train {SMALL} --out events.py/run".split())
    assert "cannot write in events.py/run: Not a directory" in capsys.readouterr().err


def test_a_folder_is_no_place_for_a_picture(capfd):
    Path("a.png").mkdir()
    assert status(f"render {SMALL} --policy events:unwanted --out a.png --overwrite") == 2
    assert "is a folder" in capfd.readouterr().err
