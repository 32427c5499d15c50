"""`indextick verify`."""

from streams.cli.connecting import connects
from streams.connection import Connection


@connects
def verify(*, connection: Connection) -> None:
    """Recompute all that was published, and name the first value that differs, is missing or is extra.

    Example: indextick verify
    """
    from streams.audit.live import connected
    from streams.audit.verification import verify_stretch

    with connected(connection) as live:
        for shard in range(live.deployment.shards):
            print(verify_stretch(live.stretch(*live.earliest(shard))), flush=True)
