"""Listening for words: where to listen, and which passages of which songs were sung there."""
