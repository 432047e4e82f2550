"""Ctrl-C ends a comparison, whatever catches it on the way, and costs no finished run."""

import os
import signal
from contextlib import suppress
from functools import partial

import numpy as np
import psutil
import pytest

from leo_agents import compare, sweep
from leo_agents.cli.main import main
from leo_agents.interrupts import deferring_interrupts
from leo_agents.running import request

QUICK = {"scenario": "small", "epochs": 5, "seeds": 2, "baselines": False}


@pytest.fixture(autouse=True)
def heeded():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs inherit "ignore"
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def plain():
    signal.raise_signal(signal.SIGINT)


def swallowed():
    with suppress(KeyboardInterrupt):
        plain()


def disguised():
    try:
        plain()
    except KeyboardInterrupt:
        raise SystemError from None


def kept(folder):
    return len(list(folder.glob("runs/*.json")))


@pytest.mark.parametrize("job", [compare, partial(sweep, vary={"radio.beams": [2]})], ids=["compare", "sweep"])
@pytest.mark.parametrize("press", [plain, swallowed, disguised])
def test_an_interrupt_in_a_policy_ends_the_job_at_once(job, press, tmp_path):
    steps = []

    def mine(obs):
        steps.append(1)
        press()
        return np.zeros(25)

    with pytest.raises(KeyboardInterrupt):
        job(["stay", mine], out=tmp_path, workers=1, **QUICK)
    assert (len(steps), kept(tmp_path)) == (1, 2)


@pytest.mark.parametrize("command", ["compare --scenario small", "sweep --vary radio.beams=2", "reproduce"])
def test_a_command_ends_with_the_status_of_an_interrupt(command, tmp_path, monkeypatch, capsys):
    def second_is_interrupted(*arguments, real=request.score_episode, **options):
        return disguised() if kept(tmp_path) else real(*arguments, **options)

    monkeypatch.setattr(request, "score_episode", second_is_interrupted)
    with pytest.raises(SystemExit, match="130"):
        main(f"{command} --epochs 2 --seeds 1 --workers 1 --out {tmp_path}".split())
    assert kept(tmp_path) == 1
    assert "error" not in capsys.readouterr().err


def test_an_interrupt_ends_a_busy_worker(tmp_path):
    def endless(obs, parent=os.getpid(), note=tmp_path / "worker"):  # noqa: B008
        note.write_text(str(os.getpid()))
        os.kill(parent, signal.SIGINT)
        signal.pause()

    with pytest.raises(KeyboardInterrupt):
        compare([endless], workers=2, **QUICK | {"seeds": 1})
    assert not psutil.pid_exists(int((tmp_path / "worker").read_text()))


def test_a_deferred_interrupt_comes_after_the_block():
    reached = []
    with pytest.raises(KeyboardInterrupt), deferring_interrupts():
        plain()
        reached.append(True)
    assert reached
