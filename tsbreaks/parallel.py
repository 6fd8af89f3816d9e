"""Long work in pieces: on other cores or a user's workers, with a progress bar if it is slow."""

from __future__ import annotations

import os
import pickle
import signal
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from numbers import Integral
from typing import Any, BinaryIO, TypeVar

import numpy as np

from tsbreaks.advice import Phrase
from tsbreaks.errors import TsbreaksError

T = TypeVar("T")
Tasks = Sequence[tuple[Any, ...]]
PATIENCE = 1.5  # seconds before a bar appears
# The microseconds of work that repay a fork.
_WORTH_A_FORK = 200_000
# How many processes may share a simulation. Only the command raises it: a library cannot know
# that its host is safe to fork, and threads would mostly wait for the interpreter's lock.
processes = 1


def run_batches(function: Callable[..., T], tasks: Tasks, *, label: str, cost: float) -> list[T]:
    """Call ``function`` on each task's arguments, which takes ``cost`` microseconds in all."""
    # Once it has freed a block this large, glibc stops returning smaller ones to the system.
    # Otherwise every array of a batch is mapped afresh, which can double the time.
    np.empty(30_000_000, dtype=np.uint8)
    count = max(1, min(processes, len(tasks), int(cost / _WORTH_A_FORK)))
    with ExitStack() as stack:
        shares: list[Iterator[T]] = [(function(*task) for task in tasks[::count])]
        shares += [_forked(function, tasks[i::count], stack) for i in range(1, count)]
        return _collect((next(shares[i % count]) for i in range(len(tasks))), len(tasks), label)


def _forked(function: Callable[..., T], tasks: Tasks, stack: ExitStack) -> Iterator[T]:
    """Start the tasks in a copy of this process, which ends with ``stack``."""
    reading, writing = os.pipe()
    try:
        child = os.fork()
    except OSError:  # No room for another process. The pipe stays empty.
        child = None
    if child == 0:
        try:
            os.close(reading)  # Or it would not notice that the command had died.
            with open(writing, "wb") as pipe:
                for task in tasks:
                    pickle.dump(function(*task), pipe)
                    pipe.flush()
        finally:
            os._exit(0)
    os.close(writing)
    if child:
        stack.callback(os.waitpid, child, 0)
        stack.callback(os.kill, child, signal.SIGKILL)
    return _received(stack.enter_context(open(reading, "rb")), function, tasks)


def _received(pipe: BinaryIO, function: Callable[..., T], tasks: Tasks) -> Iterator[T]:
    for task in tasks:
        try:
            yield pickle.load(pipe)
        except (EOFError, pickle.UnpicklingError):  # The child failed, so any error is raised here.
            yield function(*task)


def run_tasks(
    function: Callable[..., T],
    tasks: Tasks,
    *,
    label: str,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> list[T]:
    """The same on joblib's workers. With ``progress=None`` the bar shows only on a terminal."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise TsbreaksError(
            "{} be a number of workers, or -1 for all, not {!r}.",
            Phrase("n_jobs must", "--jobs must"),
            n_jobs,
        )
    if n_jobs == 1:
        return _collect((function(*task) for task in tasks), len(tasks), label, progress)
    from joblib import Parallel, delayed

    try:
        workers = Parallel(n_jobs=int(n_jobs), return_as="generator")
    except ValueError:  # Some backends give their results only at the end.
        workers = Parallel(n_jobs=int(n_jobs))
    results = workers(delayed(function)(*task) for task in tasks)
    return _collect(results, len(tasks), label, progress)


@contextmanager
def ticker(label: str) -> Iterator[Callable[[], None]]:
    """A function to call at each step of work of unknown length. Slow work shows its count."""
    start, bars = time.monotonic(), list[Any]()

    def tick() -> None:
        if not bars and time.monotonic() - start > PATIENCE:
            from tqdm import tqdm

            bars.append(
                stack.enter_context(tqdm(desc=label, unit=" steps", leave=False, disable=None))
            )
        for bar in bars:
            bar.update()

    with ExitStack() as stack:
        yield tick


def _collect(results: Iterable[T], total: int, label: str, progress: bool | None = None) -> list[T]:
    start, waiting = time.monotonic(), iter(results)
    done: list[T] = []
    while len(done) < total and not progress and time.monotonic() - start < PATIENCE:
        done.append(next(waiting))
    if len(done) < total:
        from tqdm import tqdm

        hidden = None if progress is None else not progress
        waiting = iter(tqdm(waiting, label, total, leave=False, initial=len(done), disable=hidden))
    return [*done, *waiting]
