"""The report of plays over many timelines, and its formats."""
