"""The names of songs: where they come from, and how typed titles find them."""
