"""The options of every command that talks to Kafka or Redis."""

from streams.cli.options.groups import settings_flags
from streams.runtime.connection import Connection

connects = settings_flags("connection", Connection, "Kafka and Redis")
