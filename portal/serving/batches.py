"""Hands the requests that wait to a thread together, so that they can share statements and commits."""

import asyncio
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from portal.serving.lanes import STALL_SECONDS, Lanes

T = TypeVar("T")
R = TypeVar("R")

MAX_BATCH = 32
GATHER_SECONDS = 0.001  # How long a batch waits for as many as there last were. So a lone caller never waits.
MAX_WAIT_SECONDS = 20  # For a lock in the database. Less than proxies usually wait.


class _Job(NamedTuple):
    item: Any
    done: "asyncio.Future[Any]"
    due: float


class Batches(Generic[T, R]):
    def __init__(self, lanes: Lanes, work: Callable[[list[T]], Sequence[R]], too_late: Callable[[T], R]) -> None:
        self._lanes, self._work, self._too_late = lanes, work, too_late
        self._waiting: list[_Job] = []
        self._arriving: set[int] = set()
        self._timer: asyncio.TimerHandle | None = None
        self._expected = 0

    def expect(self, sender: object) -> None:
        """Tells of a request whose body is being read, so that the next batch can take it along."""
        if len(self._arriving) < MAX_BATCH:  # One that breaks off stays until the next batch.
            self._arriving.add(id(sender))

    def run(self, item: T, sender: object = None) -> "asyncio.Future[R]":
        done = asyncio.get_running_loop().create_future()
        self._waiting.append(_Job(item, done, time.monotonic() + MAX_WAIT_SECONDS))
        self._arriving.discard(id(sender))
        self._gather()
        return done

    def _gather(self) -> None:
        if not self._arriving and len(self._waiting) >= self._expected and self._lanes.has_room():
            self._send()
        elif not self._timer:  # Without room, the end of the batch that is under way comes here sooner.
            self._timer = asyncio.get_running_loop().call_later(
                GATHER_SECONDS if self._lanes.has_room() else STALL_SECONDS, self._send
            )

    def _send(self) -> None:
        self._waiting = self._still_waiting(self._waiting)
        if self._waiting and self._lanes.has_room():
            self._arriving.clear()
            batch, self._waiting = self._waiting[:MAX_BATCH], self._waiting[MAX_BATCH:]
            results = self._lanes.run(partial(self._work, [job.item for job in batch]))
            results.add_done_callback(partial(self._settle, batch))
            self._watch(batch, results)
        self._start_over()

    def _still_waiting(self, jobs: list[_Job]) -> list[_Job]:
        """Gives up on those that are overdue. Others may be done because their client has hung up."""
        now = time.monotonic()
        for job in jobs:
            if job.due <= now and not job.done.done():
                job.done.set_result(self._too_late(job.item))
        return [job for job in jobs if not job.done.done()]

    def _watch(self, jobs: list[_Job], results: "asyncio.Future[Sequence[R]]") -> None:
        """Each has its own time, since a batch can join requests that came far apart."""
        if jobs := self._still_waiting(jobs):
            timer = results.get_loop().call_later(jobs[0].due - time.monotonic(), self._watch, jobs, results)
            results.add_done_callback(lambda _results: timer.cancel())

    def _settle(self, batch: list[_Job], results: "asyncio.Future[Sequence[R]]") -> None:
        # Those that are answered now may ask again at once. Two groups that took turns would halve each batch.
        self._expected = min(len(batch) + len(self._waiting), MAX_BATCH)
        for number, job in enumerate(batch):
            if job.done.done():
                continue
            if fault := results.exception():
                job.done.set_exception(fault)
            else:
                job.done.set_result(results.result()[number])
        self._start_over()

    def _start_over(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
        if self._waiting:
            self._gather()
