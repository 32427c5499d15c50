"""Where a stage's state is kept: snapshots in Redis, and their copies in Kafka."""
