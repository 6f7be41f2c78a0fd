"""Benchmarks, training and tools. Run each from the top of the checkout, as `python -m scripts.JOB.NAME`."""
