"""The kinds of evidence. Each proposes alignments and scores segments."""
