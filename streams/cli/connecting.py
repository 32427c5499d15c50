"""The options of every command that talks to Kafka or Redis."""

from streams.cli.flags import settings_flags
from streams.connection import Connection

connects = settings_flags("connection", Connection, "Kafka and Redis")
