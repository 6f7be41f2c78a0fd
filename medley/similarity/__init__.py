"""Cross- and self-similarity of chroma."""
