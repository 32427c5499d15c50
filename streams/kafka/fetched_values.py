"""What a consumer has fetched of one partition, without an object for each record."""

from collections.abc import Sequence
from dataclasses import dataclass

from aiokafka import TopicPartition


@dataclass(frozen=True, slots=True)
class FetchedValues:
    """The offsets and the values of some records. A tombstone's value is `None`."""

    at: TopicPartition
    offsets: Sequence[int] = ()
    values: Sequence[bytes | None] = ()

    def __len__(self) -> int:
        return len(self.values)
