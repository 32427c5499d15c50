"""Copies of a snapshot in a compacted topic, so that losing Redis only means a longer catch-up.

A copy is cut into records keyed `stage/offset/piece/pieces`. It counts once all are there.
The two newest copies stay.
"""

from collections import defaultdict

from streams.kafka.outlet import Outlet
from streams.kafka.reader import Reader
from streams.state.saved import Saved

_PIECE_BYTES = 900_000
_KEPT = 2


class Checkpoints:
    def __init__(self, reader: Reader, stage: str, shard: int) -> None:
        self._reader, self._stage, self._shard = reader, stage, shard

    async def load(self) -> Saved | None:
        copies = await self._copies(with_values=True)
        for (_, count), pieces in sorted(copies.items(), reverse=True):
            if len(pieces) == count:
                return Saved.from_bytes(b"".join(pieces[number] for number in range(count)))
        return None

    async def save(self, saved: Saved, outlet: Outlet) -> None:
        copies, data = await self._copies(with_values=False), saved.to_bytes()
        # Two workers can pack one state differently, so pieces of theirs must never be mixed.
        if any(offset >= saved.offset for offset, _ in copies):
            return
        starts = range(0, len(data), _PIECE_BYTES)
        for number, start in enumerate(starts):
            outlet.send(data[start : start + _PIECE_BYTES], self._key(saved.offset, number, len(starts)))
            if outlet.full:
                await outlet.flush()
        await outlet.flush()
        whole = sorted(copy for copy, pieces in copies.items() if len(pieces) == copy[1])
        for offset, count in copies.keys() - set(whole[1 - _KEPT :]):
            for number in copies[offset, count]:
                outlet.send(None, self._key(offset, number, count))
        await outlet.flush()

    def _key(self, offset: int, number: int, count: int) -> bytes:
        return f"{self._stage}/{offset}/{number}/{count}".encode()

    async def _copies(self, with_values: bool) -> dict[tuple[int, int], dict[int, bytes]]:
        copies: dict[tuple[int, int], dict[int, bytes]] = defaultdict(dict)
        span = await self._reader.span("checkpoints", self._shard)
        async for record in self._reader.records("checkpoints", self._shard, *span):
            stage, *numbers = record.key.decode().split("/")
            offset, number, count = map(int, numbers)
            if stage == self._stage and record.value is None:
                copies[offset, count].pop(number, None)
            elif stage == self._stage:
                copies[offset, count][number] = record.value if with_values else b""
        return {copy: pieces for copy, pieces in copies.items() if pieces}
