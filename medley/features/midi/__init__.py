"""MIDI files: their events, their notes, and the chroma of those notes."""
