"""A stage as a Faust agent. Kafka's group protocol gives it shards, and it hands each one's records on."""

import asyncio
import logging
from collections.abc import Collection
from contextlib import AsyncExitStack, suppress
from typing import Any

import faust
import mode
from aiokafka.errors import KafkaConnectionError
from faust.auth import SASLCredentials, SSLCredentials

from streams.agents.services import Services
from streams.agents.shard_worker import ShardWorker
from streams.connection import Connection
from streams.kafka.clients import started
from streams.kafka.topics import Deployment
from streams.monitor.activity import running
from streams.settings import WorkerSettings
from streams.stopping import pause

log = logging.getLogger(__name__)

_WATCH_S = 0.1
_DRAIN_S = 20.0
_CLOSING_S = 10.0
# Under the feed clock the journal may be silent for good, which Faust would report as a stall.
_NEVER_S = 1e9


async def run_agent(
    stage: str, connection: Connection, deployment: Deployment, settings: WorkerSettings, stop: asyncio.Event
) -> None:
    async with AsyncExitStack() as stack:
        redis = await stack.enter_async_context(connection.redis_client())
        await redis.ping()
        producer = await stack.enter_async_context(started(connection.producer()))
        shards = Shards(Services(connection, deployment, settings, producer, redis), stage)
        stack.enter_context(running(stage, shards))
        app = _app(stage, connection, settings, shards)
        stack.push_async_callback(_close, app)
        stack.push_async_callback(shards.cancel)
        starting = asyncio.create_task(app.start())
        stack.callback(starting.cancel)
        while await pause(stop, _WATCH_S):
            shards.raise_failure()
            if starting.done():
                starting.result()
            # An embedded app that crashes only sets this.
            if app.crashed:
                raise KafkaConnectionError(f"the consumer has ended: {app.crash_reason!r}")
        await shards.drain()


class Shards:
    """A shard that stays with this worker through a rebalance goes on without a break."""

    def __init__(self, services: Services, stage: str) -> None:
        self.workers: dict[int, ShardWorker] = {}
        self._services, self._stage = services, stage
        self._tasks: dict[ShardWorker, asyncio.Task[None]] = {}

    def assign(self, shards: Collection[int]) -> None:
        for shard in self.workers.keys() - shards:
            # Its successor is at work already, and all that this one could still do is repeat it.
            self._tasks[self.workers.pop(shard)].cancel()
            log.info("%s has given up shard %d", self._stage, shard)
        for shard in set(shards) - self.workers.keys():
            worker = self.workers[shard] = ShardWorker(self._services, self._stage, shard)
            self._tasks[worker] = asyncio.create_task(worker.run())

    def raise_failure(self) -> None:
        for worker in [worker for worker, task in self._tasks.items() if task.done()]:
            if not (task := self._tasks.pop(worker)).cancelled():
                task.result()

    async def drain(self) -> None:
        """A calculator that waits for books has nothing to finish: its last snapshot stands."""
        for worker in self.workers.values():
            worker.stop()
        with suppress(TimeoutError):
            async with asyncio.timeout(_DRAIN_S):
                while any(
                    not task.done() and not worker.stage.waiting for worker, task in self._tasks.items()
                ):
                    await asyncio.sleep(_WATCH_S / 5)
        self.raise_failure()

    async def cancel(self) -> None:
        for task in self._tasks.values():
            task.cancel()
        await asyncio.gather(*self._tasks.values(), return_exceptions=True)


def _app(stage: str, connection: Connection, settings: WorkerSettings, shards: Shards) -> Any:
    app = faust.App(
        connection.topic(stage),
        broker=[f"kafka://{broker}" for broker in connection.kafka.split(",")],
        broker_credentials=_credentials(connection),
        broker_session_timeout=settings.group_timeout,
        broker_heartbeat_interval=settings.group_heartbeat,
        broker_request_timeout=max(40.0, settings.group_timeout),
        broker_rebalance_timeout=max(30.0, settings.group_timeout),
        broker_commit_interval=5.0,
        broker_commit_livelock_soft_timeout=_NEVER_S,
        stream_processing_timeout=_NEVER_S,
        stream_wait_empty=False,
        stream_recovery_delay=0.0,
        table_standby_replicas=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        agent_supervisor=mode.CrashingSupervisor,
        web_enabled=False,
        store="memory://",
    )
    journal = app.topic(connection.topic("journal"), key_serializer="raw", value_serializer="raw")

    async def read_journal(stream: Any) -> None:
        async for event in stream.events():
            if worker := shards.workers.get(event.message.partition):
                worker.offer(event.message.offset, event.message.value)

    async def on_assigned(_: object, /, *assigned: Any, **__: Any) -> None:
        shards.assign({partition.partition for partition in assigned[0]})

    app.agent(journal, name=f"indextick.{stage}", concurrency=1)(read_journal)
    app.on_partitions_assigned.connect(on_assigned)
    return app


def _credentials(connection: Connection) -> Any:
    context = connection.tls_context()
    if connection.kafka_sasl and connection.kafka_password:
        return SASLCredentials(
            username=connection.kafka_user,
            password=connection.kafka_password.get_secret_value(),
            ssl_context=context,
            mechanism=connection.kafka_sasl,
        )
    return SSLCredentials(context) if context else None


async def _close(app: Any) -> None:
    closing = asyncio.create_task(app.stop())
    await asyncio.wait([closing], timeout=_CLOSING_S)
    closing.cancel()
