"""Made-up music for `medley demo` and the tests.

song = compose(7)
original = render(song)
cover = render(song, 16.0, 32.0, transpose=3, tempo_ratio=1.2, sound="brass")
write_wav("mix.wav", join([cover, render(compose(8), 0.0, 20.0, parts=["tune"])]))
"""

from medley.demo.arrange import PARTS, SOUNDS
from medley.demo.compose import Song, compose, reharmonise
from medley.demo.mix import Demo, Passage, join, make_demo, song_id
from medley.demo.synth import RATE, render
from medley.demo.write import write_midi, write_wav

__all__ = [
    "PARTS",
    "RATE",
    "SOUNDS",
    "Demo",
    "Passage",
    "Song",
    "compose",
    "join",
    "make_demo",
    "reharmonise",
    "render",
    "song_id",
    "write_midi",
    "write_wav",
]
