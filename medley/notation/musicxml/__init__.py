"""Read MusicXML, plain or compressed. music21 interprets the notes."""
