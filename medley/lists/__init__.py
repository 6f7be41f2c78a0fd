"""Text files that people and other programs write: set lists, playlists and cue sheets."""
