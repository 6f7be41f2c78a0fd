"""Outputs that are audio files: the tracks of a mix, a mix with chapters, and a chorus."""
