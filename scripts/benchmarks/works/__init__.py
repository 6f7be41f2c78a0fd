"""Benchmarks of works: grouping a library, comparing two files, and searching with versions."""
