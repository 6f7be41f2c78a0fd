"""Parse XML without reading any other file, and without letting it grow."""

import re
from contextlib import suppress
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from medley.lists.text import decode, is_unicode
from medley.notation.piece import NotationError

MAX_XML_BYTES = 64_000_000
MOST_TAGS = 3_000_000
_LONGEST_ENTITY = 8
"""An entity may stand for a letter or a sign, which cannot make the text much longer."""
_DECLARED = re.compile(rb"<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_DECLARATION_BYTES = 200
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
"""XML forbids these, but programs copy them from titles and lyrics."""


def parse_xml(data: bytes) -> Element:
    """Return the root. expat fetches a DOCTYPE's address only through a handler, and it is given none."""
    text = _FORBIDDEN.sub("", _text_of(data)).lstrip()
    if text.count("<") > MOST_TAGS:
        raise NotationError(f"is past the limit of {MOST_TAGS:,} XML tags; split the score")
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.specified_attributes = True  # a DOCTYPE's defaults would be copied into every element
    parser.EntityDeclHandler = _check_entity
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise NotationError(f"damaged XML ({error}); export the score again") from None
    return builder.close()


def _text_of(data: bytes) -> str:
    """Valid Unicode outranks the declaration, which editors leave as it was when they save a file."""
    if not is_unicode(data) and (declared := _DECLARED.search(data[:_DECLARATION_BYTES])):
        name = declared[1].decode().lower()
        with suppress(LookupError, UnicodeError):
            if not name.startswith("utf"):
                return data.decode("cp1252" if name == "iso-8859-1" else name)
    return decode(data)


def _check_entity(name: str, is_parameter: bool, value: str | None, *_: str | None) -> None:
    if value is None:
        raise NotationError(f"its XML names an outside entity ({name[:40]}); export the score again")
    if is_parameter or len(value) > _LONGEST_ENTITY or "&" in value or "<" in value:
        raise NotationError(
            f"its XML defines an entity that could expand hugely ({name[:40]}); export the score again"
        )
