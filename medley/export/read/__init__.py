"""Readers of timelines that medley saved and that a person may have corrected."""
