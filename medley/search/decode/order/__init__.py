"""The running order parts a whole mix into items: the songs of a concert, or the entries of a set list."""
