"""The four methods as they were published. Constants that a paper leaves open are marked "ours"."""
