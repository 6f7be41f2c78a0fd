"""Read any recording as blocks of mono samples at a given rate, and read its tags."""

from medley.audio.container import open_container
from medley.audio.source import NotAudioError, Source, open_bytes, source_name
from medley.audio.stream import AudioStream, load, open_audio
from medley.audio.tags import Tags

__all__ = [
    "AudioStream",
    "NotAudioError",
    "Source",
    "Tags",
    "load",
    "open_audio",
    "open_bytes",
    "open_container",
    "source_name",
]
