"""Long work in pieces: on several workers if asked, with a progress bar if it is slow."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any, TypeVar

from tsbreaks.advice import Phrase
from tsbreaks.errors import TsbreaksError

T = TypeVar("T")
PATIENCE = 1.5  # seconds before a bar appears


def run_tasks(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    *,
    label: str,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> list[T]:
    """Call ``function`` on each task's arguments, and keep their order.

    With ``progress=None`` the bar shows only on a terminal.
    """
    from tqdm import tqdm

    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise TsbreaksError(
            "{} be a number of workers, or -1 for all, not {!r}.",
            Phrase("n_jobs must", "--jobs must"),
            n_jobs,
        )
    results: Iterable[T]
    if n_jobs == 1:
        results = (function(*task) for task in tasks)
    else:
        from joblib import Parallel, delayed

        try:
            workers = Parallel(n_jobs=int(n_jobs), return_as="generator")
        except ValueError:  # Some backends give their results only at the end.
            workers = Parallel(n_jobs=int(n_jobs))
        results = workers(delayed(function)(*task) for task in tasks)
    hidden = None if progress is None else not progress
    delay = 0 if progress else PATIENCE
    return list(tqdm(results, label, len(tasks), leave=False, delay=delay, disable=hidden))
