"""The page's sound: the mix and the songs' passages, embedded as Opus or linked where they lie."""

import io
import os
import warnings
from bisect import bisect, bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from urllib.parse import quote

from medley.audio import open_container
from medley.audio.encode import Encoder, Encoding
from medley.errors import InputError, MedleyWarning
from medley.export.doubts import offered
from medley.export.naming import as_measured
from medley.export.playback import open_playback
from medley.export.text import clock
from medley.export.waveform import COLUMNS, Waveform, WaveformMeter
from medley.features.midi.notes import is_score
from medley.files import Spooled
from medley.lyrics.files import is_sheet
from medley.notation.files import Tune, tune_at
from medley.results import MIX_LENGTH_SLACK, Alternative, Fragment, Progress, Span, Timeline

RATE = 48_000
BIT_RATE = 32_000
ENCODER_EFFORT = 3
"""The Opus effort, out of 10. More takes several times as long, and gains little at this bit rate."""
MAX_EMBEDDED_SECONDS = 20 * 60
COLUMNS_A_SECOND, MOST_COLUMNS = 10, 60_000
"""The waveform gets this many columns, so that the page can zoom into it."""
MARGIN_SECONDS = 10.0
"""A song is embedded this far beyond its row, so that a moved edge can be heard."""
LONGEST_GAP_HEARD = 60.0
"""It is also embedded for this much of the gaps beside its row, which may be given to it."""
_BROWSER_CONTAINERS = {
    **{name: f"audio/{name}" for name in ("flac", "wav", "ogg")},
    **{"mp3": "audio/mpeg", "mov": "audio/mp4", "matroska": "audio/webm"},
}
_BROWSER_CODECS = {"mp3", "aac", "flac", "opus", "vorbis", "pcm_s16le", "pcm_s24le", "pcm_f32le"}


@dataclass(frozen=True)
class Clip:
    """The sound of a song or mix from `start` on: the bytes of a WebM file, or the address of a file."""

    content: bytes | str
    start: float = 0.0
    end: float | None = None
    shift: float = 0.0
    """A time in the file is this much later than the time in the song."""


@dataclass(frozen=True)
class SongSound:
    clips: Sequence[Clip] = ()
    why: str = ""
    """This says why there are no clips."""


def mix_sound(
    timeline: Timeline, audio: str, folder: Path | None, progress: Progress
) -> tuple[Clip, Waveform]:
    """Return the mix's waveform and its sound. A long mix is linked from a page in `folder`."""
    link = link_to(audio, folder) if timeline.duration > MAX_EMBEDDED_SECONDS else None
    sound, waveform = read_mix(timeline, audio, progress, encode=link is None)
    if link is not None:
        _warn(f"{audio}: is long, so the page links to it and to the songs; keep them where they are")
    return Clip(link or sound), waveform


def read_mix(timeline: Timeline, audio: str, progress: Progress, *, encode: bool) -> tuple[bytes, Waveform]:
    """Read the mix once, for its sound as WebM if `encode` asks for that, and for its waveform."""
    columns = min(max(COLUMNS, round(timeline.duration * COLUMNS_A_SECOND)), MOST_COLUMNS)
    meter, encoder = WaveformMeter(timeline.duration, RATE, columns), _WebmEncoder()
    with open_playback(audio, RATE) as stream:
        for block in stream.blocks():
            meter.add(block)
            if encode:
                encoder.add(block.clip(-1, 1))
            progress("encoding the mix", stream.duration, timeline.duration)
    if abs(stream.duration - timeline.duration) > MIX_LENGTH_SLACK and not is_score(audio):
        _warn(
            f"{audio}: lasts {clock(stream.duration)} but the timeline {clock(timeline.duration)}; "
            "check that it is the same recording"
        )
    return encoder.finish(), meter.waveform()


def song_sounds(timeline: Timeline, folder: Path | None, progress: Progress) -> dict[str, SongSound]:
    """Return the sound of every song that the page offers: of the rows, the runners-up and the guesses."""
    songs, passages = dict[str, Fragment | Alternative](), defaultdict[str, list[Span]](list)
    for song, reach in _offers(timeline):
        songs[song.song] = song if song.path else songs.get(song.song, song)
        passages[song.song] += filter(None, [passage(song, reach)])
    sounds = {}
    for name, song in songs.items():
        sounds[name] = _song_sound(
            song, _joined(passages[name]), folder, linked=timeline.duration > MAX_EMBEDDED_SECONDS
        )
        progress("encoding the originals", len(sounds), len(songs))
    return sounds


def passage(song: Fragment | Alternative, reach: Span) -> Span | None:
    """Return the part of the song that goes with `reach` in the mix, or None if its place is unknown."""
    if song.song_start is None or song.start is None or song.end is None:
        return None
    tempo = song.tempo_ratio or 1
    ends = [song.song_start + (song.end - song.start) * tempo]
    if isinstance(song, Fragment) and song.song_end is not None:
        ends = [song.song_end, *(chain(*song.jumps) if song.jumps else ends)]
    start = min(song.song_start - (song.start - reach.start) * tempo, *ends)
    return Span(max(0.0, start), max(song.song_start, *ends) + (reach.end - song.end) * tempo)


def encoded_passages(path: str, spans: Sequence[Span], offset: float = 0.0) -> list[Clip]:
    """Encode these spans of the song that begins at `offset` in the file. Those past its end are left out."""
    if isinstance(tune := tune_at(path, offset), Tune):
        path, offset = tune, 0.0
    encoders, position = [_WebmEncoder() for _ in spans], -round(offset * RATE)
    with open_playback(path, RATE) as stream:
        for block in stream.blocks():
            for span, encoder in zip(spans, encoders, strict=True):
                first, stop = (max(round(time * RATE) - position, 0) for time in (span.start, span.end))
                encoder.add(block[first:stop].clip(-1, 1))
            position += len(block)
            if position >= max(span.end for span in spans) * RATE:
                break
    return [
        Clip(encoder.finish(), span.start, span.start + encoder.samples / RATE, -span.start)
        for span, encoder in zip(spans, encoders, strict=True)
        if encoder.samples
    ]


def media_type(path: str) -> str | None:
    """Return the file's media type, or None if it is a pipe or browsers cannot play it."""
    if not os.path.isfile(path) or is_score(path):
        return None
    with open_container(path) as (container, track):
        kind, codec = container.format.name.split(",")[0], track.codec_context.codec.canonical_name
    return _BROWSER_CONTAINERS.get(kind) if codec in _BROWSER_CODECS else None


def _offers(timeline: Timeline) -> Iterator[tuple[Fragment | Alternative, Span]]:
    """Yield each song with the span of the mix for which a person may want to hear it."""
    starts = [0.0, *(row.end for row in timeline.fragments)]
    ends = [*(row.start for row in timeline.fragments), timeline.duration]

    def reach(start: float, end: float) -> Span:
        before, after = starts[bisect(starts, start) - 1], ends[min(bisect_left(ends, end), len(ends) - 1)]
        return Span(
            max(before, start - LONGEST_GAP_HEARD) - MARGIN_SECONDS,
            min(after, end + LONGEST_GAP_HEARD) + MARGIN_SECONDS,
        )

    for row in map(as_measured, timeline.fragments + timeline.layers):
        yield row, (span := reach(row.start, row.end))
        yield from ((other, span) for other in offered(row))
    for gap in timeline.unidentified:
        yield from ((one, reach(one.start or gap.start, one.end or gap.end)) for one in offered(gap))


def _joined(spans: list[Span]) -> list[Span]:
    joined: list[Span] = []
    for span in sorted(spans, key=lambda one: one.start):
        if joined and span.start <= joined[-1].end:
            span = Span(joined[-1].start, max(joined.pop().end, span.end))
        joined.append(span)
    return joined


def _song_sound(
    song: Fragment | Alternative, spans: list[Span], folder: Path | None, *, linked: bool
) -> SongSound:
    """The link to the song's file serves for whatever is not embedded."""
    if is_sheet(song.path or ""):
        return SongSound(why="The song is a lyric sheet, which has no sound.")
    if song.path is None or not os.path.isfile(song.path):
        return SongSound(why="The song's file was not found.")
    try:
        link = link_to(song.path, folder)
        clips = (
            []
            if linked and link
            else encoded_passages(song.path, spans or [Span(0, LONGEST_GAP_HEARD)], song.offset)
        )
    except InputError as error:
        _warn(str(error))
        return SongSound(why="The song's file could not be read.")
    clips += [Clip(link, shift=song.offset)] if link else []
    return SongSound(clips, "" if clips else "The song's file ends before this passage.")


def link_to(path: str, folder: Path | None) -> str | None:
    """Return the file's URL as seen from `folder`, or None if browsers cannot play it."""
    if isinstance(path, Spooled) or media_type(path) is None:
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
