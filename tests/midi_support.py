"""MIDI files, byte by byte."""

import struct

TUNE = [60, 62, 64, 65, 67, 69, 71, 72, 67, 64] * 3
KIT = [36, 42, 38, 42] * 7


def notes(pitches, channel=0):
    """One a beat."""
    return b"".join(
        bytes([0, 0x90 | channel, one, 90, 0x83, 0x60, 0x80 | channel, one, 0]) for one in pitches
    )


def exclusive(*body):
    return bytes([0, 0xF0, len(body) + 1, *body, 0xF7])


def midi(*tracks, kind=1, division=480, length_error=0, padding=b""):
    header = b"MThd" + struct.pack(">IHHH", 6 + len(padding), kind, len(tracks), division) + padding
    chunks = (
        struct.pack(">4sI", b"MTrk", len(one) + 4 + length_error) + one + b"\0\xff\x2f\0" for one in tracks
    )
    return header + b"".join(chunks)
