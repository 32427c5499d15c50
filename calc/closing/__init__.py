"""The close: from one day's state and inputs to a level, its explanation and the next book."""
