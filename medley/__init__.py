"""Find which part of which song plays when in a medley or mix, in any key, tempo or arrangement.

    import medley

    index = medley.Index("refs")
    index.add("songs")
    timeline = medley.identify("medley.wav", index)
    medley.save_timeline(timeline, "medley.html", index=index)

`follow` identifies a stream as it plays, `match` ranks the originals of a cover, `split_mix` cuts a mix into
files, and `structure` analyses one song. `compare` compares two files, and `find_groups` all of an index.
`evaluate` scores timelines against truth, and `research` has the search's steps as functions on arrays.
Times are seconds. Bad input raises a `MedleyError`. Names are imported on first use, for a quick start.
"""

from typing import TYPE_CHECKING

from medley.lazy import lazy_names

if TYPE_CHECKING:
    from medley import research, structure
    from medley.api import identify, match, render_timeline, save_timeline
    from medley.comparison import compare, find_groups, save_comparison
    from medley.errors import (
        ClusterError,
        InputError,
        LibraryError,
        MedleyError,
        MedleyWarning,
        ModelError,
        OutputError,
    )
    from medley.evaluation import Evaluation, PairScore, SongScore, evaluate
    from medley.export.report.plays import Check, Play, PlayedSong, PlayReport, play_report
    from medley.export.saved import load_timeline
    from medley.export.sound.chaptered import save_chapters
    from medley.export.sound.split import split_mix
    from medley.library import (
        AddReport,
        CheckReport,
        Damage,
        FileReport,
        Index,
        IndexInfo,
        IndexSnapshot,
        Song,
        UpgradeReport,
    )
    from medley.live import Stream, follow
    from medley.results import (
        Alternative,
        Event,
        Fragment,
        Gap,
        Match,
        Progress,
        Ranking,
        SetlistEntry,
        Span,
        Timeline,
    )
    from medley.search.works.results import Comparison, Group

__version__ = "0.1.0"
__all__ = [
    "AddReport",
    "Alternative",
    "Check",
    "CheckReport",
    "ClusterError",
    "Comparison",
    "Damage",
    "Evaluation",
    "Event",
    "FileReport",
    "Fragment",
    "Gap",
    "Group",
    "Index",
    "IndexInfo",
    "IndexSnapshot",
    "InputError",
    "LibraryError",
    "Match",
    "MedleyError",
    "MedleyWarning",
    "ModelError",
    "OutputError",
    "PairScore",
    "Play",
    "PlayReport",
    "PlayedSong",
    "Progress",
    "Ranking",
    "SetlistEntry",
    "Song",
    "SongScore",
    "Span",
    "Stream",
    "Timeline",
    "UpgradeReport",
    "compare",
    "evaluate",
    "find_groups",
    "follow",
    "identify",
    "load_timeline",
    "match",
    "play_report",
    "render_timeline",
    "research",
    "save_chapters",
    "save_comparison",
    "save_timeline",
    "split_mix",
    "structure",
]
__getattr__ = lazy_names(
    __name__,
    {
        "medley.api": ("identify", "match", "render_timeline", "save_timeline"),
        "medley.comparison": ("compare", "find_groups", "save_comparison"),
        "medley.errors": (
            "ClusterError",
            "InputError",
            "LibraryError",
            "MedleyError",
            "MedleyWarning",
            "ModelError",
            "OutputError",
        ),
        "medley.evaluation": ("Evaluation", "PairScore", "SongScore", "evaluate"),
        "medley.export.report.plays": ("Check", "Play", "PlayReport", "PlayedSong", "play_report"),
        "medley.export.saved": ("load_timeline",),
        "medley.export.sound.chaptered": ("save_chapters",),
        "medley.export.sound.split": ("split_mix",),
        "medley.library": (
            "AddReport",
            "CheckReport",
            "Damage",
            "FileReport",
            "Index",
            "IndexInfo",
            "IndexSnapshot",
            "Song",
            "UpgradeReport",
        ),
        "medley.live": ("Stream", "follow"),
        "medley.research": ("research",),
        "medley.results": (
            "Alternative",
            "Event",
            "Fragment",
            "Gap",
            "Match",
            "Progress",
            "Ranking",
            "SetlistEntry",
            "Span",
            "Timeline",
        ),
        "medley.search.works.results": ("Comparison", "Group"),
        "medley.structure": ("structure",),
    },
)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
