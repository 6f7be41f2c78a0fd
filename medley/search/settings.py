"""The search's tuned constants. Scores are sums of dot products of embedding vectors; times are seconds."""

from medley.align.trace import Costs

SHORTEST_MIX = 3.0

# Scan: every song, every key, three tempos.
CHUNK = 200.0
CHUNK_OVERLAP = 20.0
TEMPO_STEPS_PER_OCTAVE = 4
SCAN_TEMPO_STEPS = (-2, 0, 2)
SCAN_THRESHOLD = 0.15
SCAN_SKEW = 0.2
LEAST_Q = 2.0
RESCAN_Q = 9.0
"""A stronger path fades so slowly that it would hide a reprise, so the song is scanned again without it."""
PROPOSALS_PER_SONG = 4
DEPTH = 6
"""How many proposals are followed up at any moment of the mix."""
LEAST_OPEN_SHARE = 0.3

# Alignment of a proposal.
MARGIN = 20.0
SONG_REACH = 300.0
SLOWEST, FASTEST = 0.45, 2.2
TEMPO_COSTS = Costs(threshold=0.15, skew=0.12, jump=1000.0)
PATH_COSTS = Costs(threshold=0.13, skew=0.35, jump=6.0)

# Timeline.
ENTRY_COST = 7.0
SHORTEST_FRAGMENT = 3.0
MIN_CONFIDENCE = 0.6
SAME_SONG_GAP = 12.0
CLOSED_GAP = 6.0
ALTERNATIVES = 3
VERSION_Q = 40.0
"""Two indexed songs that match each other this well are versions of one song."""

# Shortlist.
SHORTLIST_FROM_HOURS = 20.0
SHORTLIST_TEMPO_STEPS = (-3, -1, 0, 1, 3)
QUERY_HOP = 3
NEIGHBOURS = 30
PROBED_CELLS = 16
SHORTLIST_DEPTH = 40
"""How many songs are scanned for any moment of the mix."""
HIT_FLOOR = 0.2
CROWDING = 0.5
LARGEST_FITTED_INDEX = 2500
VERSION_THRESHOLD = 0.25
VERSION_SHARE = 0.15
LONGEST_REST = 3.0
SNAP_TO_ENDS = 1.5
SURE_Q = 25.0
SURE_SIMILARITY = 0.5
SPAN_BORDER = 2.0
