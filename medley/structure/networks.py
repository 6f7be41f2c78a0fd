"""The networks of the default methods, on arrays of (..., steps, channels)."""

from medley.models.runtime import Array, Network, pitch_class_blocks

RHYTHM_WIDTH, PITCH_WIDTH = 40, 8
RHYTHM_DILATIONS = (1, 2, 4, 8, 16, 3, 1)
PULSE_WIDTH, REGISTER_WIDTH = 96, 16
PULSE_DILATIONS = (1, 2, 4, 8, 16, 32, 64, 3, 9, 27, 5, 1)
FORM_WIDTH = 24
FORM_ROUNDS = 2
PART_KINDS = ("intro", "verse", "pre-chorus", "bridge", "interlude", "outro")
CHORD_WIDTH, CHORD_SUMMARY_WIDTH = 32, 6
CHORD_DILATIONS = (1, 2, 4, 8, 2, 1)


def rhythm_network(network: Network, cues: Array, chroma: Array) -> Array:
    """Return logits of a chord change, a bar line and a beat at each frame.

    `chroma` is (..., 12, frames, streams). All pitch classes share their weights, so the key cannot matter.
    """
    notes = network.dense("notes", chroma, PITCH_WIDTH, 7).clip(min=0)
    notes = network.dense("held", notes, PITCH_WIDTH, 3, 4).clip(min=0)
    state = network.dense("cues", cues, RHYTHM_WIDTH, 3) + network.dense(
        "pitches", 4 * notes.mean(-3), RHYTHM_WIDTH
    )
    for depth, dilation in enumerate(RHYTHM_DILATIONS):
        state = state + network.dense(f"time{depth}", state.clip(min=0), RHYTHM_WIDTH, 3, dilation)
    return network.dense("out", state.clip(min=0), 3)


def pulse_network(network: Network, onsets: Array, cues: Array, chroma: Array, outputs: int) -> Array:
    """Return (..., 2 * frames, outputs) from `onsets`, which are (..., 2 * frames, registers, channels).

    All registers share their first weights, as all pitch classes do.
    """
    notes = network.dense("notes", chroma, PITCH_WIDTH, 7).clip(min=0)
    notes = 4 * network.dense("held", notes, 2 * PITCH_WIDTH, 3, 4).clip(min=0).mean(-3)
    slow = network.dense("cues", cues, 2 * PULSE_WIDTH) + network.dense("pitches", notes, 2 * PULSE_WIDTH)
    for name in ("strokes", "attacks"):
        onsets = network.layer(name, onsets, REGISTER_WIDTH, dilation=1, rectified_with=f"{name}_bias")
    state = network.dense("onsets", onsets.reshape(*onsets.shape[:-2], -1), PULSE_WIDTH)
    state = state + slow.reshape(state.shape)
    for depth, dilation in enumerate(PULSE_DILATIONS):
        hidden = network.convolve(f"time{depth}", state, PULSE_WIDTH, 3, dilation)
        hidden = network.rectified(f"bias{depth}", hidden)
        state = state + network.convolve(f"back{depth}", hidden, PULSE_WIDTH)
    return network.dense("out", state, outputs)


def form_network(network: Network, cues: Array, onward: Array, backward: Array) -> Array:
    """Return logits of a section starting at each bar, of the bar being chorus, and of its other PART_KINDS.

    `onward` and `backward` are attention matrices. They average over the bars that are followed, or preceded,
    by similar music.
    """
    state = network.dense("cues", cues, FORM_WIDTH, 3)
    for turn in range(FORM_ROUNDS):
        active = state.clip(min=0)
        state = state + network.dense(f"near{turn}", active, FORM_WIDTH, 3, 1 + 3 * turn)
        state = state + network.dense(f"onward{turn}", onward @ active, FORM_WIDTH)
        state = state + network.dense(f"backward{turn}", backward @ active, FORM_WIDTH)
    return network.dense("out", state.clip(min=0), 2 + len(PART_KINDS))


def chord_network(network: Network, cues: Array, qualities: int) -> Array:
    """Map (..., steps, 12, cues) to (..., steps, 12, qualities + 1): logits of each root's chords and of
    none.
    """
    state = network.rectified("entry_bias", network.by_interval("entry", cues, CHORD_WIDTH))
    state = pitch_class_blocks(network, state, CHORD_DILATIONS, CHORD_SUMMARY_WIDTH)
    return network.dense("out", state, qualities + 1)
