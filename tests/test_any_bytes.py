"""Seeded properties: any bytes give a result or a one-line error, and what is written reads back."""

import io
import wave
from dataclasses import replace

import numpy as np
import pytest
from export_support import fragment, plain_timeline
from hypothesis import given, settings
from hypothesis import strategies as some
from midi_support import KIT, TUNE, exclusive, midi, notes

from medley import MedleyError, Timeline, load_timeline
from medley.audio import load
from medley.export.formats import render
from medley.export.text import one_line
from medley.features.midi.events import read_events
from medley.features.midi.mending import plain_midi
from medley.features.midi.notes import read_parts
from medley.library.folders.albums import files_of_sheet
from medley.library.folders.files import find_files
from medley.library.names.listed import Setlist
from medley.lists.code_pages import mended

pytestmark = pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def wav():
    with wave.open(file := io.BytesIO(), "wb") as output:
        output.setparams((2, 2, 8000, 0, "NONE", ""))
        output.writeframes(np.random.default_rng(0).bytes(6000))
    return file.getvalue()


def written(format, timeline=None):
    return render(timeline or plain_timeline(), format, audio="mix.wav").encode()


SCORE = midi(
    exclusive(0x41, 0x10, 0x42, 0x12, 0x40, 0x1A, 0x15, 2, 0x0F) + b"\0\xff\x51\3\7\xa1\x20",
    notes(TUNE[:6]),
    notes(KIT[:4], 10),
)
PARSERS = {
    **{format: (written(format), load_timeline) for format in ("json", "csv", "cue", "audacity")},
    "album.cue": (written("cue"), lambda path: files_of_sheet(str(path))),
    "list.m3u": (
        b"#EXTM3U\n#EXTINF:1,A\nfile:///none/a%20b.mp3\nb\\c.mp3\n",
        lambda path: list(find_files([str(path)])),
    ),
    "setlist": (b"Set 1:\n1. Waterloo (D) 2:45\n- Help > Slipknot\n", Setlist.of),
    "tags": ("Тихий сад".encode("cp1251"), lambda path: mended([path.read_bytes().decode("latin-1")])),
    "mid": (SCORE, read_parts),
    "wav": (wav(), lambda path: load(path, 8000)),
}
SPLICES = some.sampled_from(
    [b'"', b"\n", b"\r", b",", b";", b"\t", b"\0", b"-", b"9" * 30, b"\xff" * 4, b"[]", b"null", b"1e999"]
)


@some.composite
def damaged(draw, original):
    data = bytearray(original)
    for _ in range(draw(some.integers(1, 5))):
        at = draw(some.integers(0, min(len(data), 1500)) | some.integers(0, 48))
        data[at : at + draw(some.sampled_from([0, 1, 4, 9, 10**4]))] = draw(SPLICES | some.binary(max_size=4))
    return bytes(data)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("bytes")


@pytest.mark.parametrize("name", PARSERS)
@quick
@given(data=some.data())
def test_any_bytes_give_a_result_or_one_line(folder, name, data):
    original, parse = PARSERS[name]
    (path := folder / name).write_bytes(data.draw(damaged(original) | some.binary(max_size=60)))
    try:
        parse(path)
    except MedleyError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)


@some.composite
def timelines(draw):
    texts = some.text(
        some.characters(exclude_categories=["Cs", "Cc"]) | some.sampled_from("\"',;=-%\\ "),
        min_size=1,
        max_size=12,
    )
    titles = draw(some.lists(texts.map(one_line).filter(bool), min_size=1, max_size=4, unique=True))
    edges = (
        np.cumsum(
            draw(some.lists(some.integers(1100, 900_000), min_size=2 * len(titles), max_size=2 * len(titles)))
        )
        / 1000
    )
    rows = (
        fragment(*times, title, song=title) for title, times in zip(titles, edges.reshape(-1, 2), strict=True)
    )
    return Timeline(
        "mix.wav", float(edges[-1]) + 5, tuple(replace(one, tags={"album": one.title}) for one in rows)
    )


@pytest.mark.parametrize("format", ["json", "csv", "cue", "audacity"])
@quick
@given(timeline=timelines())
def test_what_is_written_reads_back(folder, format, timeline):
    (path := folder / "saved").write_bytes(written(format, timeline))
    back = load_timeline(path).fragments
    assert len(back) == len(timeline.fragments)
    for ours, theirs in zip(timeline.fragments, back, strict=True):
        assert (theirs.start, theirs.end) == pytest.approx((ours.start, ours.end), abs=0.014)
        assert theirs.song.replace("\ufeff", "") == ours.song.replace("\ufeff", "")
        assert format in ("cue", "audacity") or theirs.tags == ours.tags


@quick
@given(content=damaged(SCORE))
def test_a_mended_score_has_no_faults_and_mends_to_the_same_notes(folder, content):
    try:
        (path := folder / "score").write_bytes(content)
        before = read_parts(path)
    except MedleyError:
        return
    again = plain_midi(read_events(content))
    assert read_events(again).faults == []
    path.write_bytes(again)
    assert [one.pitches.tolist() for one in read_parts(path)] == [one.pitches.tolist() for one in before]
