"""Local worker processes that can be stopped at any moment."""

from __future__ import annotations

import multiprocessing
import pickle
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from queue import SimpleQueue
from typing import Any


class Processes:
    """Each worker has a pipe of its own, and a thread here that serves it.

    The workers of a ``ProcessPoolExecutor`` share one pipe. If one is killed while it sends, the
    pool waits for the rest of the message for ever, and Python cannot exit.
    """

    def __init__(self) -> None:
        self._tasks: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._workers: list[multiprocessing.Process] = []
        self._threads: list[threading.Thread] = []

    def start(self, count: int) -> None:
        pipes = []
        for _ in range(count):  # Before any thread starts: forking and threads do not mix.
            ours, theirs = multiprocessing.Pipe()
            with theirs:
                worker = multiprocessing.Process(target=_work, args=(theirs, ours))
                worker.start()
                self._workers.append(worker)
            pipes.append(ours)
        for pipe in pipes:
            thread = threading.Thread(target=self._serve, args=(pipe,), daemon=True)
            thread.start()
            self._threads.append(thread)

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        self._tasks.put((future, task))
        return future

    def stop(self) -> None:
        """Abandon whatever is under way."""
        for worker in self._workers:
            worker.kill()
            self._tasks.put(None)
        for worker in self._workers:
            worker.join()
        for thread in self._threads:
            thread.join(1)  # It ends at once, unless a child of the model holds its pipe open.

    def _serve(self, pipe: Any) -> None:
        with pipe:
            for future, task in iter(self._tasks.get, None):
                if future.set_running_or_notify_cancel():
                    try:
                        future.set_result(_call(pipe, task))
                    except BaseException as error:
                        future.set_exception(error)


def _call(pipe: Any, task: Callable[[], Any]) -> Any:
    try:
        pipe.send(task)
        answer = pipe.recv_bytes()
    except (EOFError, OSError):
        raise BrokenProcessPool(
            "a worker process died. Did it crash or run out of memory, or does the script lack "
            "its `if __name__ == '__main__':`?"
        ) from None
    result, error, where = pickle.loads(answer)
    if error is not None:
        raise error from RuntimeError(f"in a worker process:\n{where}")
    return result


def _work(pipe: Any, callers_end: Any) -> None:
    callers_end.close()  # So that the pipe closes if the caller dies.
    with suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            pipe.send_bytes(_answer(pipe.recv_bytes()))


def _answer(task: bytes) -> bytes:
    try:
        return pickle.dumps((pickle.loads(task)(), None, ""))
    except (Exception, SystemExit) as error:
        where = traceback.format_exc()
        with suppress(Exception):  # Not every exception survives the journey.
            pickle.loads(answer := pickle.dumps((None, error, where)))
            return answer
        return pickle.dumps((None, RuntimeError(f"{type(error).__name__}: {error}"), where))
