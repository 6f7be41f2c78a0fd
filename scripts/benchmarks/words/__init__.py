"""The benchmarks of `--words`."""
