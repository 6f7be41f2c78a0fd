"""McGill Billboard: people's chords and sections for real songs, which come as NNLS chroma and not as audio."""
