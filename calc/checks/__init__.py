"""Looks through the data for what would stop an index, or spoil it without stopping it."""
