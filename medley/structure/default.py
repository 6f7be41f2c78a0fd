"""Run the default methods and turn their findings into results."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from medley.features.types import CHROMA_FPS
from medley.similarity.keys import wrapped
from medley.structure.changes import change_chances, on_a_change, pick_changes
from medley.structure.chord_names import chord_label, key_name
from medley.structure.form import find_form
from medley.structure.harmony import find_chords, find_key
from medley.structure.hierarchy import complete_hierarchy
from medley.structure.recurrence import compare_bars
from medley.structure.results import (
    Bars,
    Chord,
    ChordChanges,
    Chorus,
    Choruses,
    Evidence,
    Sections,
    as_repeats,
    as_sections,
    instant,
)
from medley.structure.rhythm import CHANGE
from medley.structure.song import Song

BPM_DECIMALS = 1
_MATRIX_NAME = "similarity of bars, in any key"


def find_choruses(song: Song) -> Choruses:
    form = find_form(song)
    times = song.edges[form.bounds]
    chosen = np.flatnonzero(form.is_chorus)
    # A chorus may have two different parts. Each part's key is compared with its own first occurrence.
    first_keys = {form.groups[at]: form.keys[at] for at in chosen[::-1]}
    choruses = tuple(
        Chorus(
            instant(times[at]),
            instant(times[at + 1]),
            int(wrapped(form.keys[at] - first_keys[form.groups[at]])),
        )
        for at in chosen
    )
    others = (np.flatnonzero((form.groups == group) & ~form.is_chorus) for group in np.unique(form.groups))
    repeats = as_repeats([[(times[at], times[at + 1]) for at in group] for group in others if len(group) > 1])
    return Choruses(choruses=choruses, repeats=repeats, evidence=_matrix(song))


def find_sections(song: Song) -> Sections:
    form = find_form(song)
    return Sections(sections=as_sections(song.edges[form.bounds], form.groups), evidence=_matrix(song))


def find_beats(song: Song) -> Bars:
    """Return the bars without their repeats."""
    metre = song.metre
    return Bars(
        bar_length=instant(metre.bar_length),
        bars=tuple(map(instant, metre.beats.lines)),
        beats=tuple(map(instant, metre.beats.times)),
        bpm=round(60 * metre.beats_per_bar / metre.bar_length, BPM_DECIMALS),
        beats_per_bar=metre.beats_per_bar,
    )


def find_bars(song: Song) -> Bars:
    lines = song.metre.beats.lines
    edges = np.r_[lines, min(lines[-1] + song.metre.bar_length, song.features.duration)]
    similarity = compare_bars(song.features, edges).overall
    evidence = Evidence(_MATRIX_NAME, edges, similarity)
    return replace(find_beats(song), repeats=complete_hierarchy(similarity, edges), evidence=evidence)


def find_changes(song: Song) -> ChordChanges:
    activation = song.activations[:, CHANGE]
    edges = (np.arange(len(activation) + 1) - 0.5).clip(0) / CHROMA_FPS
    evidence = Evidence("chance of a change", edges, change_chances(activation).clip(max=1))
    changes, chroma = pick_changes(activation), song.features.chroma
    chords = find_chords(chroma, evidence.values)
    key = find_key(chroma, chords)
    firsts = np.flatnonzero(np.diff(chords, prepend=-1))
    times = [0.0, *(on_a_change(time, changes) for time in edges[firsts[1:]]), song.features.duration]
    return ChordChanges(
        chord_changes=tuple(map(instant, changes)),
        chords=tuple(
            Chord(instant(start), instant(end), chord_label(chord, key or 0))
            for (start, end), chord in zip(pairwise(times), chords[firsts].tolist(), strict=True)
        ),
        key=None if key is None else key_name(key),
        bars=tuple(map(instant, song.metre.beats.lines)) if song.metre.has_pulse else (),
        evidence=evidence,
    )


def _matrix(song: Song) -> Evidence:
    return Evidence(_MATRIX_NAME, song.edges, song.recurrence.overall)
