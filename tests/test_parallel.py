"""Work in pieces gives the same results however it is shared out."""

import os
import subprocess
import sys

import numpy as np
import pytest

import tsbreaks as tsb
from tsbreaks import build_tables as build
from tsbreaks import parallel
from tsbreaks.errors import TsbreaksError
from tsbreaks.nulls.cache import NULLS

linux = pytest.mark.skipif(sys.platform != "linux", reason="the command forks on Linux only")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
TASKS = [(number,) for number in range(7)]


def shared(function, monkeypatch):
    monkeypatch.setattr(parallel, "processes", 3)
    return parallel.run_batches(function, TASKS, label="", cost=1e9)


def assert_all_ended(processes):
    for process in processes - {os.getpid()}:
        with pytest.raises(ProcessLookupError):
            os.kill(process, 0)


@linux
def test_forks_share_the_tasks_and_keep_their_order(monkeypatch):
    done = shared(lambda number: (np.full(50_000, number), os.getpid()), monkeypatch)
    assert [values.sum() for values, _ in done] == [50_000 * number for number in range(7)]
    processes = {process for _, process in done}
    assert len(processes) == 3
    assert_all_ended(processes)


@linux
def test_the_tasks_of_a_fork_that_dies_are_done_again(monkeypatch):
    parent = os.getpid()

    def fragile(number):
        if number == 4 and os.getpid() != parent:
            os.kill(os.getpid(), 9)
        return number**2

    assert shared(fragile, monkeypatch) == [0, 1, 4, 9, 16, 25, 36]


@linux
def test_an_error_in_a_fork_is_raised_in_the_command(monkeypatch):
    def refusing(number):
        if number == 2:
            raise TsbreaksError("Not two.")

    with pytest.raises(TsbreaksError, match="Not two"):
        shared(refusing, monkeypatch)


def test_without_the_means_to_fork_the_command_does_all(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse, raising=False)
    assert shared(lambda number: number, monkeypatch) == list(range(7))


def command(*arguments, **environment):
    line = [sys.executable, "-m", "tsbreaks", *arguments, "--format", "csv"]
    return subprocess.run(
        line, env=os.environ | environment, capture_output=True, check=True
    ).stdout


def test_the_command_prints_the_same_on_one_core():
    arguments = "nile", "flow ~ trend + break(1898)", "--test", "adf,draws=30000"
    assert command(*arguments) == command(*arguments, OMP_NUM_THREADS="2")  # That rules out forks.


def test_jobs_do_not_change_a_screen():
    arguments = "nelson_plosser", "~ trend", "--screen"
    assert command(*arguments, "--jobs", "2") == command(*arguments)


def test_workers_do_not_change_a_shipped_table():
    experiments, _ = next(build.FAMILIES["stability"]())
    assert build.tabulate(experiments[0], 2000, n_jobs=2) == build.tabulate(experiments[0], 2000)


def test_experiments_that_are_simulated_together_get_their_own_draws(nile):
    def pvalues(printed):
        NULLS.clear()
        found = tsb.fit("flow ~ 1", nile).find_breaks(max_breaks=3, cov="hac")
        if printed:
            found.summary()
            held = NULLS.size
        values = {name: test.pvalue for name, test in found.tests.items()}
        assert not printed or NULLS.size == held
        return values

    assert pvalues(printed=True) == pvalues(printed=False)
