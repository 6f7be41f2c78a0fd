"""A song's words: how they are read from sheets, spelled by sound, and matched with words that were heard."""
