"""The two stages behind one interface, so that a single worker loop serves both."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import aclosing
from typing import Any, ClassVar, Protocol

from calc.engine.calculator import Calculator
from calc.engine.end_of_day import EndOfDay
from calc.engine.journal import Entry, Handover
from calc.engine.sequencer import Sequencer
from calc.engine.snapshot import Parts, Snapshot
from calc.outputs import Published
from streams.agents.book_watch import BookWatch
from streams.connection import SetupError
from streams.kafka.reader import Reader
from streams.wire.outputs import OUTPUT_TOPICS

Outputs = Iterator[Published | Handover]


class Stage(Protocol):
    name: ClassVar[str]
    topics: ClassVar[tuple[str, ...]]
    sequencer: Sequencer

    @property
    def time_ns(self) -> int: ...

    @property
    def waiting(self) -> bool:
        """Whether the entry is unfinished, and `go_on` has the rest."""

    def process(self, entry: Entry, offset: int) -> Outputs: ...

    async def go_on(self, reader: Reader, watch: BookWatch) -> Outputs: ...

    def snapshot(self) -> Snapshot: ...

    def load(self, head: dict[str, Any], parts: Parts) -> None: ...


class EndOfDayStage(EndOfDay):
    name: ClassVar[str] = "eod"
    topics: ClassVar[tuple[str, ...]] = (
        "handovers",
        *(t for t in OUTPUT_TOPICS if t not in ("ticks", "settlements")),
    )
    waiting = False

    async def go_on(self, reader: Reader, watch: BookWatch) -> Outputs:
        return iter(())


class CalculatorStage(Calculator):
    name: ClassVar[str] = "calculator"
    topics: ClassVar[tuple[str, ...]] = ("ticks", "settlements", "alerts")

    def __init__(self, shard: int, shards: int) -> None:
        super().__init__()
        self._shard = shard
        self._handover_offset = 0
        self._fetched: deque[Any] = deque()

    def process(self, entry: Entry, offset: int) -> Outputs:
        self.receive(entry)
        return self.run()

    async def go_on(self, reader: Reader, watch: BookWatch) -> Outputs:
        """Take the next record of `handovers`, whenever it comes."""
        if not self._fetched:
            async with aclosing(reader.batches("handovers", self._shard, self._handover_offset)) as batches:
                while not self._fetched:
                    self._fetched += await anext(batches)
                    if self.sequencer.wall and not self._fetched:
                        if not self.handover.number:
                            watch.allow_for_history(await reader.end("levels", self._shard))
                        watch.still_waiting(self.time_ns)
        record = self._fetched.popleft()
        handover, wanted = Handover.unpack(record.value), self.handover.number + 1
        if handover.number > wanted:
            raise SetupError(f"shard {self._shard} needs handover {wanted}, which its topic no longer holds")
        self._handover_offset = record.offset + 1
        self.supply(handover)
        return self.run()

    def snapshot(self) -> Snapshot:
        taken = super().snapshot()
        return Snapshot(taken.head | {"handover_offset": self._handover_offset}, taken.parts)

    def load(self, head: dict[str, Any], parts: Parts) -> None:
        super().load(head, parts)
        self._handover_offset = head.get("handover_offset", 0)


STAGES: dict[str, Callable[[int, int], Stage]] = {"calculator": CalculatorStage, "eod": EndOfDayStage}
