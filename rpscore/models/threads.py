"""Threads for the kernels, which release Python's global lock while they run."""

import heapq
import threading
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from graphlib import TopologicalSorter
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Task(NamedTuple):
    """Some work for one thread, and the names of the tasks that must have finished before it."""

    work: Callable[[], None]
    after: Sequence[Hashable] = ()


class Threads:
    """A fixed number of threads. They start when first needed, and end with this object."""

    def __init__(self, count: int) -> None:
        self.count = count

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:
        """The pool of worker threads, which is made when it is first needed."""
        return ThreadPoolExecutor(self.count)

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Apply `work` to each item, on whichever thread is free, and return the results in order.

        Errors and Ctrl-C end the work as they do in `run`.
        """
        items, results = list(items), dict[int, Result]()
        if min(self.count, len(items)) < 2:
            return [work(item) for item in items]

        def apply_to(index: int) -> None:
            """Call `work` on `items[index]`, and store what it returns as `results[index]`."""
            results[index] = work(items[index])

        self.run({index: Task(partial(apply_to, index)) for index in range(len(items))})
        return [results[index] for index in range(len(items))]

    def run(self, tasks: Mapping[Hashable, Task]) -> None:
        """Carry out these tasks, each after those that it names. Unknown names count as finished.

        A free thread takes the first task of the mapping that is ready. After an error or Ctrl-C no
        further task starts, and the error is raised once no thread is at work any more.
        """
        queue = _TaskQueue(tasks)
        try:
            helpers = [self._pool.submit(queue.assist) for _ in range(self.count - 1)]
            queue.work_through()  # The calling thread works too.
        finally:
            queue.close()
        for helper in helpers:
            helper.result()


class _TaskQueue:
    """Shares tasks among threads, and holds each task back until those in its `after` are done.

    A *closed* queue hands out no more tasks. It closes when all tasks are done, when one of them
    raises an error, or at Ctrl-C. A *helper* is any thread but the one that called `Threads.run`.
    """

    def __init__(self, tasks: Mapping[Hashable, Task]) -> None:
        """Rank the tasks by their order in the mapping, and find those that wait for no other."""
        self._tasks, ranks = list(tasks.values()), {name: rank for rank, name in enumerate(tasks)}
        self._order = TopologicalSorter(
            {
                rank: [ranks[name] for name in task.after if name in ranks]
                for rank, task in enumerate(self._tasks)
            }
        )
        self._order.prepare()
        self._ready = sorted(self._order.get_ready())  # a heap of ranks
        self._changed, self._is_closed = threading.Condition(), not tasks
        self._helpers_at_work = 0

    def work_through(self) -> None:
        """Run tasks one by one on this thread, until all are done or an error has stopped them."""
        while (rank := self._take()) is not None:
            self._tasks[rank].work()
            self._finish(rank)

    def assist(self) -> None:
        """Run tasks on a helper thread. If a task raises an error, let no thread start another.

        Each helper counts itself as being at work, so that `close` can wait for it. The calling
        thread cannot keep that count, since Ctrl-C may interrupt it just as it starts a helper.
        """
        with self._changed:
            self._helpers_at_work += 1
        try:
            self.work_through()
        finally:
            with self._changed:
                self._helpers_at_work -= 1
                self._is_closed = True
                self._changed.notify_all()

    def close(self) -> None:
        """Let no thread start another task, and wait for those tasks that are still running."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._helpers_at_work)

    def _take(self) -> int | None:
        """Wait until a task is ready, and return its index, or None once the queue is closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._ready or self._is_closed)
            return None if self._is_closed else heapq.heappop(self._ready)

    def _finish(self, rank: int) -> None:
        """Mark the task with this index as done, and wake threads for the tasks that it frees."""
        with self._changed:
            self._order.done(rank)
            for follower in (followers := self._order.get_ready()):
                heapq.heappush(self._ready, follower)
            self._is_closed |= not self._order.is_active()
            self._changed.notify(len(followers))
