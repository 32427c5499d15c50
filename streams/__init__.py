"""The outside world: files, Kafka, Redis, the gateway and the command line. No index rule lives here."""
