"""Mixes and indexes that the benchmarks derive from the corpus."""
