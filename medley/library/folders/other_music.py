"""Files that look like music and that medley does not read."""

import os
from collections.abc import Mapping

_EXTENSIONS = {
    "MuseScore score": "mscz mscx",
    "Sibelius score": "sib",
    "Finale score": "mus musx",
    "Dorico score": "dorico",
    "Capella score": "cap capx",
    "NoteWorthy score": "nwc nwctxt",
    "LilyPond score": "ly",
    "Humdrum score": "krn",
    "MEI score": "mei",
    "guitar tablature": "gp gp3 gp4 gp5 gpx ptb tg",
    "Band-in-a-Box song": "mgu sgu",
    "tracker module": "669 it mod mptm s3m xm",
    "game music file": "gbs nsf psf sid spc vgm vgz xmi",
    "studio project": "als aup aup3 cpr flp ptx rpp",
    "undecodable recording": "aa aax ac3 amr cda dff dsf dts m4p mpc ofr ra shn spx tak tta",
}
_KINDS = {f".{extension}": kind for kind, listed in _EXTENSIONS.items() for extension in listed.split()}


def music_kind(path: str) -> str | None:
    """Return the kind of music that a skipped file seems to hold, or None."""
    stem, extension = os.path.splitext(os.path.basename(path).lower())
    if stem.startswith("._") or not os.path.isfile(path):
        return None
    return _KINDS.get(extension)


def unread_note(kinds: Mapping[str, int]) -> str:
    counts = ", ".join(f"{count} {kind}{'s' * (count != 1)}" for kind, count in kinds.items())
    return f"skipped {counts}; save such music as MusicXML, MIDI or audio to index it"
