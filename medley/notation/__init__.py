"""Read MusicXML and ABC, and play them into MIDI bytes, which the rest of medley reads."""
