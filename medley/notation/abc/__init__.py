"""Read ABC. abc2midi, which ships inside symusic, interprets the notes."""
