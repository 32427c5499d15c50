"""The index formulas: how each turns prices into a level, and keeps it continuous through changes."""
