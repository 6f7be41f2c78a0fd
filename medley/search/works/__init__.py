"""Which indexed songs are one recording or one work, as far as listening tells."""
