"""Turn a MIDI file's ticks into seconds."""

import numpy as np
from numpy.typing import NDArray

from medley.features.midi.events import Events
from medley.features.midi.mending import TEMPO, conductor_events

_DEFAULT_BEAT_MICROSECONDS = 500_000


def seconds_at(events: Events, ticks: np.ndarray) -> NDArray[np.float64]:
    division, conductor = conductor_events(events)
    tempos = [(tick, int.from_bytes(body)) for tick, kind, body in conductor if kind == TEMPO]
    changes, beats = np.array([(0, _DEFAULT_BEAT_MICROSECONDS), *tempos], np.float64).T
    reached = np.r_[0, np.cumsum(np.diff(changes) * beats[:-1])]
    last = changes.searchsorted(ticks, "right") - 1
    return np.asarray((reached[last] + (ticks - changes[last]) * beats[last]) / division / 1e6)
