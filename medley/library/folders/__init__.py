"""Music folders: the files in them, albums in one file, and drives that come and go."""
