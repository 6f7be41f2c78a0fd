"""The songs to search for: files go in, and a consistent view of their features comes out."""

from medley.library.index import Index, as_index
from medley.library.reports import AddReport, CheckReport, Damage, FileReport, IndexInfo, Song, UpgradeReport
from medley.library.snapshot import IndexSnapshot
from medley_index.records import Record

__all__ = [
    "AddReport",
    "Catalogue",
    "CheckReport",
    "Damage",
    "FileReport",
    "Index",
    "IndexInfo",
    "IndexSnapshot",
    "Record",
    "Song",
    "UpgradeReport",
    "as_index",
]

Catalogue = IndexSnapshot
"""The name under which `IndexSnapshot` was first released."""
