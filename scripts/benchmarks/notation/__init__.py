"""Benchmarks of reading MusicXML, ABC and written bars."""
