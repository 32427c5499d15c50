"""One seeded schedule of faults, over the real ingest and shard workers on simulated services."""

import asyncio
import copy
import random
import time
from collections import Counter
from contextlib import ExitStack, asynccontextmanager, suppress
from types import SimpleNamespace
from unittest.mock import patch

import orjson
from aiokafka import TopicPartition

from streams.agents.agent import AssignedShards
from streams.agents.services import Services
from streams.ingest.worker import run_ingest
from streams.kafka.topic_ids import TopicIdentity
from streams.kafka.topics import Deployment
from streams.runtime.outages import OUTAGES
from streams.runtime.settings import WorkerSettings
from streams.runtime.stopping import run_together
from streams.standby.heartbeats import Heartbeats
from tests.support.simulated_services import Process, Redis, Servers, VirtualLoop
from tests.support.small_market import PARTITIONS, SHARDS

DEPLOYMENT = Deployment("simulated", SHARDS, PARTITIONS)
SOURCES = [TopicPartition(topic, n) for topic, count in PARTITIONS.items() for n in range(count)]
# A role, and the half of the input partitions or the shard that its group gives it at first.
WORKER_IDS = [(role, number) for role in ("ingest", "calculator", "eod") for number in range(2)]
# After these, nothing may be published twice.
ORDERLY = ("rebalance", "rolling_restart")
FAULTS = (
    *("kill", "kill", "freeze", "overlap", "heartbeats_lost", "output_lost", *ORDERLY),
    *("kafka_down", "redis_down", "redis_wipe", "redis_rewind"),
)
_FEEDING_S, _PATIENCE_S = 2.5, 90
_MOST_FAULTS, _FAULTS_PER_WRITE = 8, 0.04


@asynccontextmanager
async def _identifying(process):
    topics = {name: TopicIdentity("id", count) for name, count in PARTITIONS.items()}
    yield SimpleNamespace(of=lambda _: asyncio.sleep(0, topics))


class Schedule:
    """After `run`, `servers` hold what was published, and `injected` counts the faults mid-run."""

    def __init__(self, market, seed, faults=FAULTS, standby=None):
        self.market, self.rng, self._faults = market, random.Random(seed), faults
        self.servers, self.injected = Servers(self.rng, self._maybe_inject), Counter()
        self.late = self.rng.random() < 0.1
        self.standby = self.rng.random() < 0.7 if standby is None else standby
        paces = {"snapshot_every": 0.5, "checkpoint_every": 1.5, "group_timeout": 3}
        self._settings = WorkerSettings(clock="feed", standby=self.standby, **paces)
        self._processes, self._injections, self._restarting = {}, [], asyncio.Lock()

    def run(self):
        with asyncio.Runner(loop_factory=VirtualLoop) as runner, ExitStack() as stack:
            loop = runner.get_loop()
            loop.set_exception_handler(lambda *_: None)
            clock = SimpleNamespace(monotonic=loop.time, time=loop.time, time_ns=time.time_ns)
            for name, stand_in in {
                "streams.agents.state_store.time": clock,
                "streams.agents.shard_worker.time": clock,
                "streams.agents.state_store.report_outage": lambda *_: None,
                "streams.runtime.outages.time": clock,
                "streams.runtime.outages.report_outage": lambda *_: None,
                "streams.runtime.outages._check_broker": Process.ask_kafka,
                "streams.ingest.worker.watch_kafka": lambda *_: asyncio.sleep(0),
                "streams.ingest.worker.identifying": _identifying,
                "streams.ingest.input_reader.fetch_only_values": lambda *_: None,
                "streams.ingest.source._MOST_ROWS_AHEAD": self.rng.choice((1, 100, 100, 100)),
                "streams.agents.publisher._MOST_HELD_BYTES": self.rng.choice((1, 10**6, 10**6)),
                "asyncio.to_thread": lambda work, *arguments: asyncio.sleep(0, work(*arguments)),
            }.items():
                stack.enter_context(patch(name, stand_in))
            runner.run(self._play())
        return self

    async def _play(self):
        async with asyncio.timeout(_PATIENCE_S), asyncio.TaskGroup() as self._tasks:
            for worker_id in WORKER_IDS:
                self._start(worker_id, share=worker_id[1])
            await self._feed()
            while not (self._is_done() and all(injection.done() for injection in self._injections)):
                await asyncio.sleep(0.2)
            for process in self._processes.values():
                self._kill(process)

    async def _feed(self):
        for record in self.market.events * self.rng.choice((1, 2)):
            self.servers.append("events", 0, orjson.dumps(record))
        await asyncio.gather(*map(self._feed_partition, SOURCES))

    async def _feed_partition(self, source):
        """At a pace of its own, with silences, repeats, and any order between two heartbeats."""
        days = range(1, len(self.market.days))
        beats = [self.market.at(day, clock) for day in days for clock in ("09:20", "09:40", "12:00")]
        after_ns, held = 0, []
        for until_ns in beats:
            rows = held + [row for *at, row in self.market.quotes(after_ns, until_ns) if tuple(at) == source]
            rows += self.rng.sample(rows, len(rows) // 4)
            self.rng.shuffle(rows)
            after_ns, held = until_ns, [rows.pop()] if self.late and rows else []
            await asyncio.sleep(self.rng.expovariate(len(beats) / _FEEDING_S))
            for row in (*rows, {"time": until_ns}):
                self.servers.append(*source, orjson.dumps(row))

    def _maybe_inject(self, process):
        if len(self._injections) < _MOST_FAULTS and self._faults and self.rng.random() < _FAULTS_PER_WRITE:
            self._injections.append(self._tasks.create_task(self._inject(process.worker_id)))

    async def _inject(self, worker_id):
        rng, servers = self.rng, self.servers
        await asyncio.sleep(rng.expovariate(50))
        fault, lasting_s = rng.choice(self._faults), rng.uniform(0.05, 1)
        self.injected[fault] += not self._is_done()
        if fault in ("kafka_down", "redis_down"):
            setattr(servers, fault, True)
            await asyncio.sleep(lasting_s / 2)
            setattr(servers, fault, False)
        elif fault == "redis_wipe":
            servers.hashes.clear()
        elif fault == "redis_rewind":
            earlier = copy.deepcopy(servers.hashes)
            await asyncio.sleep(lasting_s)
            servers.hashes = earlier
        elif fault in ("heartbeats_lost", "output_lost"):
            process = self._processes[worker_id]
            process.cut_off = {"heartbeats"} if fault == "heartbeats_lost" else {"journal", "ticks", "levels"}
            await asyncio.sleep(4 * lasting_s)
            process.cut_off = set()
        elif fault == "rebalance":
            await self._swap_shares(worker_id[0])
        elif fault == "rolling_restart":
            await self._restart(worker_id)
        else:
            await self._replace(worker_id, fault, lasting_s)

    async def _replace(self, worker_id, fault, lasting_s):
        """The old process is not told, and a standby has time to act before the new one starts."""
        old = self._processes[worker_id]
        if fault == "kill":
            self._kill(old)
        elif fault == "freeze":
            old.awake.clear()
        await asyncio.sleep(self.standby * lasting_s)
        if self._processes[worker_id] is old:
            self._start(worker_id, old.share)
        await asyncio.sleep(lasting_s)
        if fault != "kill" and not old.task.cancelling():
            old.awake.set()
            await asyncio.sleep(lasting_s)
        self._kill(old)

    async def _restart(self, worker_id):
        async with self._restarting:
            old = self._processes[worker_id]
            old.stop.set()
            await asyncio.wait([old.task])
            if self._processes[worker_id] is old:
                self._start(worker_id, old.share)

    async def _swap_shares(self, role):
        processes = [self._processes[role, number] for number in range(2)]
        for process in processes:
            self._assign(process, 1 - process.share)
        for process in processes:
            await asyncio.sleep(self.rng.expovariate(20))
            if process.shards:
                process.shards.assign({process.share}, {1 - process.share})
            elif process.listener:
                with suppress(*OUTAGES):
                    await (
                        process.listener.on_partitions_revoked(())
                        if process.awake.is_set()
                        else asyncio.sleep(0)
                    )
                process.listener.on_partitions_assigned(process.partitions)

    def _assign(self, process, share):
        process.share = share
        if process.worker_id[0] == "ingest":
            process.partitions = SOURCES[share::2]
            self.servers.owners |= dict.fromkeys(process.partitions, process)

    def _start(self, worker_id, share):
        process = self._processes[worker_id] = Process(self.servers)
        process.worker_id, process.shards = worker_id, None
        self._assign(process, share)
        process.task = self._tasks.create_task(self._live(process, worker_id[0]))

    def _kill(self, process):
        process.awake.clear()
        process.task.cancel()

    async def _live(self, process, role):
        while not process.stop.is_set():
            with suppress(*OUTAGES):
                if role == "ingest":
                    await run_ingest(process, DEPLOYMENT, self._settings, process.stop)
                else:
                    await self._run_agent(process, role)
            await asyncio.sleep(0.2)

    async def _run_agent(self, process, role):
        heartbeats = Heartbeats(role, process, DEPLOYMENT, self._settings)
        services = Services(process, DEPLOYMENT, self._settings, Redis(process), heartbeats)
        shards = process.shards = AssignedShards(services, role, process.stop)
        shards.assign({process.share}, {1 - process.share})
        await run_together(shards.work(), heartbeats.run(), self._offer(process, shards))

    async def _offer(self, process, shards):
        """As Faust does: from the journal's end on, and not quite every record."""
        offered = [len(self.servers.logs["journal", shard]) for shard in range(SHARDS)]
        while await asyncio.sleep(0.1, True) and await process.awake.wait():
            journal = self.servers.logs["journal", process.share]
            for record in filter(lambda _: self.rng.random() < 0.9, journal[offered[process.share] :]):
                shards.offer(process.share, record.offset, record.value)
            offered[process.share] = len(journal)

    def _is_done(self):
        """All input is committed, and every stage's outputs for the whole journal are acknowledged."""
        logs, committed = self.servers.logs, self.servers.committed
        ends = {source: (len(logs[source]), f"{self.market.end_ns} id") for source in SOURCES}
        saved = {
            (worker.stage.name, worker.shard)
            for process in self._processes.values()
            for worker in (process.shards.workers.values() if process.shards else ())
            if worker.store.saved_offset == len(logs["journal", worker.shard])
        }
        return committed == ends and len(saved) == 2 * SHARDS
