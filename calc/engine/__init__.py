"""The two stages of a shard, calculator and end-of-day, as functions of its journal."""
