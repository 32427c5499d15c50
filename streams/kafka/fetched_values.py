"""What a consumer has fetched of one partition, without an object for each record."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

from aiokafka import TopicPartition


@dataclass(frozen=True, slots=True)
class FetchedValues:
    """The offsets and the values of some records. A tombstone's value is `None`."""

    at: TopicPartition
    offsets: list[int] = field(default_factory=list)
    values: list[bytes | None] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, part: slice) -> Self:
        return type(self)(self.at, self.offsets[part], self.values[part])


def size_of(values: Iterable[bytes | None]) -> int:
    return sum(map(len, filter(None, values)))
