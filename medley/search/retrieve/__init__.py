"""Retrieval finds where songs may play: seeds, the shortlist, the scan and alignment."""
