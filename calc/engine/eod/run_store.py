"""The runs of a shard's indices, the queue of their tasks, and their parts of a snapshot."""

from collections.abc import Callable, Iterator, Mapping
from heapq import heappop, heappush

from calc.engine.eod.run import IndexRun, Task
from calc.engine.eod.run_records import Changes, load_run, parts_of, with_changes
from calc.engine.snapshot import Parts
from calc.times import NEVER_NS


class RunStore:
    """The current run of each index. Each change raises its revision, which names its snapshot part."""

    def __init__(self) -> None:
        self._runs: dict[str, IndexRun] = {}
        self.runs: Mapping[str, IndexRun] = self._runs
        self.revisions: dict[str, int] = {}
        self._changes: dict[str, Changes] = {}
        # A task that was planned again stays in the heap, and is passed over when it comes up.
        self._queue: list[tuple[int, int, str]] = []
        self._depths: Mapping[str, int] = {}

    @property
    def next_ns(self) -> int:
        while self._queue and not self._is_current(*self._queue[0]):
            heappop(self._queue)
        return self._queue[0][0] if self._queue else NEVER_NS

    def put(self, run: IndexRun) -> None:
        if (old := self._runs.get(index := run.id)) is not run:
            self._runs[index], self.revisions[index] = run, self.revisions.get(index, 0) + 1
            self._changes[index] = with_changes(self._changes.get(index, {}), old, run, self.revisions[index])
            if run.task and not (old and old.task is run.task):
                heappush(self._queue, (run.task.due_ns, self._depths.get(index, 0), index))

    def order_by(self, depths: Mapping[str, int]) -> None:
        """Let parents come before their children, where tasks are due at the same time."""
        self._depths = depths
        self._queue = sorted((due_ns, depths.get(index, 0), index) for due_ns, _, index in self._queue)

    def due(self, time_ns: int) -> Iterator[tuple[IndexRun, Task]]:
        """The tasks that are due, by time, depth and id. Each stays due until its run is put with another."""
        while self.next_ns <= time_ns:
            run = self._runs[self._queue[0][2]]
            assert run.task is not None
            yield run, run.task

    def parts(self) -> Iterator[tuple[str, Callable[[], bytes]]]:
        for index, run in self._runs.items():
            yield from parts_of(run, self.revisions[index], self._changes[index])

    def load(self, revisions: dict[str, int], parts: Parts, with_history: bool = True) -> None:
        for index, revision in revisions.items():
            run, changes = load_run(index, revision, parts, with_history)
            self.put(run)
            self._changes[index] = changes
        self.revisions = revisions

    def _is_current(self, due_ns: int, _depth: int, index: str) -> bool:
        task = self._runs[index].task
        return task is not None and task.due_ns == due_ns
