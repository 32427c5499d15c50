"""The slow inputs as typed rows: one shape for files, topics, the journal and snapshots."""
