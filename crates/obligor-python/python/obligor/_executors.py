"""Solving a book on any `concurrent.futures` executor.

A task costs about 10 ms on a cluster, and a plain bond far less, so rows travel in batches. Each
batch is sized from the measured time of the rows before it. A task that meets dearer rows stops
after a while, and what it leaves is shared out again.
"""

import itertools
import os
import time
import uuid
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from obligor import _native
from obligor._errors import InputError, SolverError

if TYPE_CHECKING:
    from obligor._native import _Entry, _Label, _Solved

# The work that a task should have, which makes its overhead a few per cent.
TASK_SECONDS = 0.4
# It starts no further row after this many times as long.
OVERRUN = 3.0
# Before any row has been timed.
FIRST_ROWS = 8
MOST_ROWS = 4096
# So many tasks for each core here are in flight by default.
TASKS_PER_CORE = 4


def solve_part(batch: bytes, start: int, end: int, key: str) -> tuple[list["_Solved"], float]:
    """One task: some cases of a batch, and their seconds. The `key` keeps tasks apart on Dask."""
    began = time.perf_counter()
    solved = _native.solve_batch(batch, start, end, OVERRUN * TASK_SECONDS)
    return solved, time.perf_counter() - began


@dataclass
class _Task:
    start: int
    end: int
    future: Future[tuple[list["_Solved"], float]] | None = None


@dataclass
class _Batch:
    entries: list[tuple["_Label", "_Solved | str | None"]]
    cases: bytes
    # In order. One with no future waits for room.
    tasks: deque[_Task]
    solved: list["_Solved"] = field(default_factory=list)

    def outcomes(self) -> list["_Entry"]:
        """The entries, each with its solved case in its place."""
        solved = iter(self.solved)
        return [
            (label, _at(label[0], next(solved)) if outcome is None else outcome)
            for label, outcome in self.entries
        ]


def _at(source: str, solved: "_Solved") -> "_Solved":
    """An error with its source, which a worker does not know."""
    if isinstance(solved, InputError):
        return InputError(solved.field, solved.found, solved.expected, source)
    return SolverError(solved.message, source) if isinstance(solved, SolverError) else solved


class Dispatcher:
    """Sends the jobs away, and gives their entries back in order."""

    def __init__(self, jobs: _native.Jobs, executor: Executor, in_flight: int | None) -> None:
        if in_flight is not None and in_flight < 1:
            raise InputError("in_flight", str(in_flight), "a whole number of at least 1")
        self._jobs = jobs
        self._executor = executor
        self._in_flight = in_flight or TASKS_PER_CORE * (os.cpu_count() or 1)
        self._batches: deque[_Batch] = deque()
        self._rows = FIRST_ROWS
        run = uuid.uuid4().hex
        self._keys = (f"{run}-{number}" for number in itertools.count())

    def __iter__(self) -> Iterator[list["_Entry"]]:
        try:
            self._submit()
            while self._batches:
                if self._batches[0].tasks:
                    self._collect(self._batches[0])
                    self._submit()
                else:
                    done = self._batches.popleft()
                    self._submit()
                    yield done.outcomes()
        finally:
            for task in self._tasks():
                if task.future is not None:
                    task.future.cancel()

    def _tasks(self) -> Iterator[_Task]:
        return (task for batch in self._batches for task in batch.tasks)

    def _submit(self) -> None:
        """Fills the room with the earliest tasks that wait, and then with new batches."""
        room = self._in_flight - sum(task.future is not None for task in self._tasks())
        for batch in self._batches:
            room = self._start(batch, room)
        while room > 0 and len(self._batches) < self._in_flight:
            entries, cases = self._jobs.next_batch(self._rows)
            if not entries:
                return
            count = sum(outcome is None for _, outcome in entries)
            self._batches.append(_Batch(entries, cases, deque([_Task(0, count)] if count else [])))
            room = self._start(self._batches[-1], room)

    def _start(self, batch: _Batch, room: int) -> int:
        waiting = [task for task in batch.tasks if task.future is None][: max(room, 0)]
        for task in waiting:
            arguments = (batch.cases, task.start, task.end, next(self._keys))
            task.future = self._executor.submit(solve_part, *arguments)
        return room - len(waiting)

    def _collect(self, batch: _Batch) -> None:
        """Waits for the batch's first task, and learns from it what a row costs."""
        task = batch.tasks[0]
        assert task.future is not None, "the room that a task frees goes to the earliest that waits"
        solved, seconds = task.future.result()
        batch.tasks.popleft()
        batch.solved += solved
        fitting = TASK_SECONDS * len(solved) / max(seconds, 1e-9)
        self._rows = max(1, min(round(fitting), 8 * self._rows, MOST_ROWS))
        starts = range(task.start + len(solved), task.end, self._rows)
        rest = [_Task(start, min(start + self._rows, task.end)) for start in starts]
        batch.tasks.extendleft(reversed(rest))
