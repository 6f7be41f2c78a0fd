"""The page's sound: the mix and the originals' passages, embedded as Opus or linked where they lie."""

import io
import os
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from medley.audio import open_audio, open_container
from medley.audio.encode import Encoder, Encoding
from medley.errors import InputError, MedleyWarning
from medley.export.text import clock
from medley.export.waveform import COLUMNS, Waveform, WaveformMeter
from medley.features.midi.notes import is_midi
from medley.lyrics.files import is_sheet
from medley.results import Fragment, Span, Timeline

RATE = 48_000
BIT_RATE = 32_000
ENCODER_EFFORT = 3
"""The Opus effort, out of 10. More takes several times as long, and gains little at this bit rate."""
MAX_EMBEDDED_SECONDS = 20 * 60
COLUMNS_A_SECOND, MOST_COLUMNS = 10, 60_000
"""The waveform gets this many columns, so that the page can zoom into it."""
LENGTH_SLACK = 1.0
JUMP_SHARE = 0.2
"""A fragment has looped or jumped if its span in the song is this far from what its tempo implies."""
_BROWSER_CONTAINERS = {"mp3", "flac", "wav", "ogg", "mov", "matroska"}
_BROWSER_CODECS = {"mp3", "aac", "flac", "opus", "vorbis", "pcm_s16le", "pcm_s24le", "pcm_f32le"}


@dataclass(frozen=True)
class Clip:
    """Sound to play from `span.start` to `span.end`: the bytes of a WebM file, or the address of a file."""

    content: bytes | str
    span: Span


def mix_sound(
    timeline: Timeline, audio: str, folder: Path | None, progress: Callable[[str, float, float], None]
) -> tuple[Clip, Waveform]:
    """Read the mix once for its waveform and, unless it is linked from a page in `folder`, its sound."""
    link = _link(audio, folder) if timeline.duration > MAX_EMBEDDED_SECONDS else None
    columns = min(max(COLUMNS, round(timeline.duration * COLUMNS_A_SECOND)), MOST_COLUMNS)
    meter, encoder = WaveformMeter(timeline.duration, RATE, columns), _WebmEncoder()
    with open_audio(audio, RATE) as stream:
        for block in stream.blocks():
            meter.add(block)
            if link is None:
                encoder.add(block.clip(-1, 1))
            progress("encoding the mix", stream.duration, timeline.duration)
    if abs(stream.duration - timeline.duration) > LENGTH_SLACK:
        _warn(
            f"{audio}: lasts {clock(stream.duration)} but the timeline {clock(timeline.duration)}; "
            "check that it is the same recording"
        )
    if link is not None:
        _warn(f"{audio}: is long, so the page links to it and to the songs; keep them where they are")
    return Clip(link or encoder.finish(), Span(0, timeline.duration)), meter.waveform()


def original_sounds(
    timeline: Timeline, folder: Path | None, progress: Callable[[str, float, float], None]
) -> list[Clip | str]:
    """Return the matching passage of each fragment's song, or a text that says why there is none."""
    places: dict[str | None, list[int]] = defaultdict(list)
    found: dict[int, Clip | str] = {}
    for place, fragment in enumerate(timeline.fragments):
        if is_sheet(fragment.path or ""):
            found[place] = "The song is a lyric sheet, which has no sound."
        elif fragment.song_start is None:
            found[place] = "The song's words do not tell the place in it."
        else:
            places[fragment.path].append(place)
    for path, group in places.items():
        spans = [passage(timeline.fragments[place]) for place in group]
        clips = _song_clips(path, spans, folder, linked=timeline.duration > MAX_EMBEDDED_SECONDS)
        found.update(zip(group, clips, strict=True))
        progress("encoding the originals", len(found), len(timeline.fragments))
    return [found[place] for place in sorted(found)]


def passage(fragment: Fragment) -> Span:
    """Return the span of the song's file that corresponds to the fragment."""
    assert fragment.song_start is not None and fragment.song_end is not None
    implied = (fragment.end - fragment.start) * (fragment.tempo_ratio or 1)
    steady = abs(fragment.song_end - fragment.song_start - implied) <= JUMP_SHARE * implied
    end = fragment.song_end if steady else fragment.song_start + implied
    return Span(fragment.offset + fragment.song_start, fragment.offset + end)


def _song_clips(
    path: str | None, spans: list[Span], folder: Path | None, *, linked: bool
) -> list[Clip | str]:
    if path is None or not os.path.isfile(path):
        return ["The song's file was not found."] * len(spans)
    try:
        if is_midi(path):
            return ["The song is a MIDI score, which has no sound."] * len(spans)
        if linked and (link := _link(path, folder)):
            return [Clip(link, span) for span in spans]
        return _encoded_passages(path, spans)
    except InputError as error:
        _warn(str(error))
        return ["The song's file could not be read."] * len(spans)


def _encoded_passages(path: str, spans: list[Span]) -> list[Clip | str]:
    encoders = [_WebmEncoder() for _ in spans]
    position = 0
    with open_audio(path, RATE) as stream:
        for block in stream.blocks():
            for span, encoder in zip(spans, encoders, strict=True):
                first, stop = (max(round(time * RATE) - position, 0) for time in (span.start, span.end))
                encoder.add(block[first:stop].clip(-1, 1))
            position += len(block)
            if position >= max(span.end for span in spans) * RATE:
                break
    return [
        Clip(encoder.finish(), Span(0, span.end - span.start))
        if encoder.samples
        else "The song's file ends before this passage."
        for span, encoder in zip(spans, encoders, strict=True)
    ]


def _link(path: str, folder: Path | None) -> str | None:
    """Return the file's URL as seen from `folder`, or None if it is a pipe or browsers cannot play it."""
    if not os.path.isfile(path):
        return None
    with open_container(path) as (container, track):
        kind, codec = container.format.name.split(",")[0], track.codec_context.codec.canonical_name
    if kind not in _BROWSER_CONTAINERS or codec not in _BROWSER_CODECS:
        return None
    target = Path(path).resolve()
    if folder is None or target.drive != folder.resolve().drive:
        return target.as_uri()
    return quote(os.fsencode(Path(os.path.relpath(target, folder.resolve())).as_posix()))


class _WebmEncoder(Encoder):
    """An encoder of mono samples at `RATE` to Opus in WebM, which current browsers play and seek exactly."""

    def __init__(self) -> None:
        self._file = io.BytesIO()
        options = {"b": str(BIT_RATE), "vbr": "constrained", "compression_level": str(ENCODER_EFFORT)}
        super().__init__(self._file, Encoding("webm", "libopus", RATE, "mono", options=options))

    def finish(self) -> bytes:
        self.close()
        return self._file.getvalue()


def _warn(message: str) -> None:
    warnings.warn(message, MedleyWarning, stacklevel=3)
