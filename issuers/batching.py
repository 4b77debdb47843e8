"""A thread that does other threads' work, a batch at a time.

Nobody waits for a batch to fill: it holds whatever came while the previous one ran.
"""

import threading
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import Generic, TypeVar

Job = TypeVar("Job")


class _Ticket(Generic[Job]):
    def __init__(self, job: Job) -> None:
        self.job = job
        self.error: Exception | None = None
        self.pending = threading.Lock()
        self.pending.acquire()


class Batcher(Generic[Job]):
    def __init__(self, work: Callable[[Sequence[Job]], None]) -> None:
        self._work = work
        self._queue: SimpleQueue[_Ticket[Job]] = SimpleQueue()
        threading.Thread(target=self._serve, name=work.__name__, daemon=True).start()

    def run(self, job: Job) -> None:
        """Returns when the job is done. What the work raises is raised in every thread of its batch."""
        ticket = _Ticket(job)
        self._queue.put(ticket)
        ticket.pending.acquire()
        if ticket.error:
            raise ticket.error

    def _serve(self) -> None:
        while True:
            batch = [self._queue.get()]
            batch += [self._queue.get() for _ in range(self._queue.qsize())]
            try:
                self._work([ticket.job for ticket in batch])
            except Exception as error:
                for ticket in batch:
                    ticket.error = error
            for ticket in batch:
                ticket.pending.release()
