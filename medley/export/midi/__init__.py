"""Write MIDI files: a timeline as markers, and the pieces of a MIDI medley."""
