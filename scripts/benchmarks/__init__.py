"""Measure accuracy, speed and memory. docs/accuracy.md and docs/performance.md give the commands."""
