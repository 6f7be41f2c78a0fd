"""Limits beyond any real recording, so that a bad header cannot exhaust memory or time."""

from medley.errors import InputError

MAX_HOURS = 24
MIN_RATE = 1_000
MAX_RATE = 768_000
MAX_CHANNELS = 64
MAX_PIPED_GB = 16


def check_duration(name: str, seconds: float) -> None:
    if seconds > MAX_HOURS * 3600:
        raise InputError(f"{name}: longer than the limit of {MAX_HOURS} hours; cut it into parts")


def check_format(name: str, rate: float, channels: int) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(
            f"{name}: a sample rate of {rate:,} Hz is outside the limits of {MIN_RATE:,} to {MAX_RATE:,} Hz; "
            "resample it"
        )
    if channels > MAX_CHANNELS:
        raise InputError(f"{name}: {channels} channels are past the limit of {MAX_CHANNELS}; mix it down")
