"""The end-of-day stage of a shard: each index's days, closes and next books."""
