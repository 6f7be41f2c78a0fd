"""McGill Billboard has people's chords and sections for real songs, with NNLS chroma in place of audio."""
