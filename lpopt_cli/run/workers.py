"""A map over worker processes, in which a dead worker is an error and no worker outlives the run."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.signals import STOP_SIGNALS, uninterrupted

Task = TypeVar("Task")
Result = TypeVar("Result")


def map_unordered(
    function: Callable[[Task], Result], tasks: Sequence[Task], processes: int, *, apart: bool = False
) -> Generator[tuple[Task, Result], None, None]:
    """Each task with its result, as they finish. Tasks start in the order given. Close it to stop early.

    `apart` keeps even a single task out of this process, unless this is a worker itself and so can have none.
    """
    if ((processes == 1 or len(tasks) < 2) and not apart) or multiprocessing.current_process().daemon:
        yield from ((task, function(task)) for task in tasks)
        return
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    workers: dict[Any, Any] = {}
    if highspy := sys.modules.get("highspy"):  # a fork would inherit the record of its threads, but not the threads
        highspy.Highs.resetGlobalScheduler(True)
    try:
        # Held back, a signal cannot fall between a worker's start and our record of it.
        with uninterrupted():
            for _ in range(min(processes, len(tasks))):
                ours, theirs = context.Pipe()
                worker = context.Process(target=_serve, args=(function, tasks, theirs), daemon=True)
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "hictkpy")  # about its logger, which workers do not use
                    worker.start()
                workers[ours] = worker
                theirs.close()
        yield from _dispatch(tasks, workers)
    finally:
        for worker in workers.values():
            worker.kill()
        for connection, worker in workers.items():
            worker.join()
            connection.close()


def _dispatch(tasks: Sequence[Task], workers: dict[Any, Any]) -> Generator[tuple[Task, Any], None, None]:
    waiting = list(range(len(tasks)))[::-1]
    running: dict[Any, int] = {}

    def assign(connection: Any) -> None:
        if waiting:
            running[connection] = waiting.pop()
            with contextlib.suppress(OSError):  # a dead worker shows when its answer is read
                connection.send(running[connection])

    for connection in workers:
        assign(connection)
    while running:
        answered: list[Any] = wait(list(running))
        for ready in answered:
            try:
                result, error = ready.recv()
            except (EOFError, OSError):
                workers[ready].join()
                raise LpoptError(
                    f"a worker process was killed (exit status {workers[ready].exitcode}), perhaps for lack of "
                    "memory; lower --jobs or ask for more memory"
                ) from None
            if error is not None:
                raise error
            task = tasks[running.pop(ready)]
            assign(ready)
            yield task, result


def _serve(function: Callable[[Task], Result], tasks: Sequence[Task], connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the parent acts on it
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            task = tasks[connection.recv()]
            try:
                answer: tuple[Any, Any] = function(task), None
            except Exception as error:
                answer = None, error
            connection.send(answer)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
