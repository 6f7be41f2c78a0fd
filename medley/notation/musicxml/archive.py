"""Take the score out of a compressed MusicXML file, in memory."""

import io
import struct
import zipfile
import zlib
from typing import IO

from medley.notation.musicxml.document import MAX_XML_BYTES, parse_xml
from medley.notation.piece import NotationError

_CONTAINER = "META-INF/container.xml"
_CONTAINER_BYTES = 1 << 16
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, RuntimeError, ValueError, OSError)


def holds_score(file: IO[bytes]) -> bool:
    """Return whether an archive is compressed MusicXML, and not a book, a document or a folder of scores."""
    try:
        with zipfile.ZipFile(file) as archive:
            if _CONTAINER not in archive.namelist():
                return False
            container = _read(archive, archive.getinfo(_CONTAINER), _CONTAINER_BYTES)
            return b"musicxml" in container or b'.xml"' in container or b".xml'" in container
    except _DAMAGE:
        return False


def unpack(data: bytes) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if (size := sum(member.file_size for member in archive.infolist())) > MAX_XML_BYTES:
                raise NotationError(
                    f"the archive unpacks to {size / 1e6:,.0f} MB, past the limit of "
                    f"{MAX_XML_BYTES / 1e6:.0f} MB; split the score"
                )
            return _read(archive, _score_in(archive), MAX_XML_BYTES)
    except NotationError:
        raise
    except _DAMAGE as error:
        cause = " ".join(str(error).split())[:80] or "it is cut short"
        raise NotationError(f"damaged archive ({cause}); export the score again") from None


def _score_in(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """The container may spell the member's name in another encoding. Then any XML file will do."""
    names = archive.namelist()
    named = []
    if _CONTAINER in names:
        container = parse_xml(_read(archive, archive.getinfo(_CONTAINER), _CONTAINER_BYTES))
        named = [one.get("full-path", "") for one in container.iter("rootfile")]
    others = (name for name in names if not name.startswith(("META-INF/", "__MACOSX/")))
    for name in [*named[:1], *(name for name in others if name.lower().endswith((".xml", ".musicxml")))]:
        if name in names:
            return archive.getinfo(name)
    raise NotationError("the archive holds no MusicXML score; export the score again")


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo, most: int) -> bytes:
    # zipfile unpacks the other methods without a limit, whatever size the member states.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("MusicXML allows only the deflate method")
    if member.flag_bits & 1:
        raise zipfile.BadZipFile("it needs a password")
    with archive.open(member) as file:
        return file.read(most)
