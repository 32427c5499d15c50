"""Benchmarks of real worker processes, on a real broker and a real Redis on loopback."""
