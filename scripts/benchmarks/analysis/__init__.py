"""The benchmarks of the commands that analyse one song: chorus, sections, bars and chords."""
