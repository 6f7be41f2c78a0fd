"""The songs to search for: files go in, and a consistent view of their features comes out."""

from medley.library.catalogue import Catalogue
from medley.library.index import Index, as_index
from medley.library.reports import AddReport, CheckReport, Damage, FileReport, IndexInfo, Song
from medley_index.records import Record

__all__ = [
    "AddReport",
    "Catalogue",
    "CheckReport",
    "Damage",
    "FileReport",
    "Index",
    "IndexInfo",
    "Record",
    "Song",
    "as_index",
]
