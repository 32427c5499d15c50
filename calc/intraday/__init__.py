"""Ticks from books and prices, with array operations. Nothing here knows a methodology."""
