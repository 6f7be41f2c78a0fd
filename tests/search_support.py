"""Made-up songs, indexed and searched at a low sample rate."""

import shutil
from functools import cache, partial

import numpy as np
from scipy.signal import lfilter

import medley
from medley import Index
from medley.demo import compose, join, write_wav
from medley.demo import render as render_at
from medley_index.writer import open_writer

RATE = 8000
SEEDS = range(101, 109)
render = partial(render_at, rate=RATE)
song = cache(compose)


@cache
def recording(seed):
    return render(song(seed))


def index_of(folder, recordings):
    folder.mkdir(exist_ok=True)
    for name, samples in recordings.items():
        write_wav(folder / f"{name}.wav", samples, RATE)
    Index(folder).add(folder, workers=1)
    return Index(folder)


def timeline_of(pieces, index, *, crossfade=0.02, **options):
    return medley.identify(join(pieces, crossfade=crossfade, rate=RATE), index, rate=RATE, **options)


def identify(pieces, index, **options):
    return timeline_of(pieces, index, **options).fragments


def songs_of(fragments):
    return [fragment.song for fragment in fragments]


def edges_of(fragments):
    return [time for fragment in fragments for time in (fragment.start, fragment.end)]


def cut(samples, start, seconds, speed=1.0):
    """As a turntable plays it."""
    places = start * RATE + speed * np.arange(round(seconds * RATE))
    return np.interp(places, np.arange(len(samples)), samples).astype(np.float32)


def speech(rng):
    """Gliding syllables through changing resonances."""
    syllables = []
    for length in rng.integers(RATE // 8, RATE // 3, 130):
        pulses = np.diff(np.floor(np.cumsum(np.linspace(*rng.uniform(95, 170, 2), length)) / RATE), prepend=0)
        for hz in (rng.uniform(300, 800), rng.uniform(900, 2300)):
            pulses = lfilter([1], [1, -1.9 * np.cos(2 * np.pi * hz / RATE), 0.9025], pulses)
        syllables += [pulses * np.hanning(length), rng.normal(0, 0.05, rng.integers(RATE // 8))]
    return np.concatenate(syllables)


def retagged(index, folder, **changes):
    """A copy of the index. Each keyword is a field of the records, with its new value for some songs."""
    shutil.copytree(index.paths[0], folder)
    with open_writer(str(folder)) as writer, writer.database.transaction():
        for record in writer.records():
            own = {name: values[record.song] for name, values in changes.items() if record.song in values}
            writer.put_record(record._replace(**own))
    return Index(folder)
