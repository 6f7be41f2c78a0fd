"""Decoding decides which segments make the timeline. Rows are made last."""
