"""A work is what the versions of a song have in common. The index keeps which songs are one work."""
