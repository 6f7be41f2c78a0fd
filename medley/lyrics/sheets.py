"""Read the sung words from a lyric sheet as people save it: plain text, LRC, ChordPro or a chord sheet."""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from medley.lyrics.types import Lyrics, Phrase

MOST_REPEATS = 4
"""A mark such as "x16" repeats its words only this often, which is more than a search hears at once."""
LONGEST_TEXT = 100_000
"""Repeats stop when a sheet has grown to this many characters."""

_TIME = r"(?:(\d{1,2}):(?=\d\d:\d\d[.,]))?(\d{1,3}):(\d{1,2})(?:[.:,](\d{1,3}))?"
_STAMP = re.compile(rf"[\[<(]\s*{_TIME}\s*[\]>)]")
_FIELD = re.compile(r"\[(ti|ar|al|au|by|re|ve|la|id|offset|length|tool|#)\s*:(.*)\]", re.IGNORECASE)
_DIRECTIVE = re.compile(r"\{\s*+([a-z_-]++)\s*+:?(.*)\}", re.IGNORECASE)
_NAMED = {"ti": "title", "t": "title", "ar": "artist", "song": "title"}
_CHORD = (
    r"\(?[A-H][#b♯♭]?(?:maj|min|dim|aug|sus|add|[mM°ø+]|-(?![A-H(])|[#b♯♭]?\d++|\([#b♯♭+\w,-]{1,8}\)){0,6}"
    r"(?:/(?:[A-H][#b♯♭]?|\d))?\*?\)?"
)
_CHORD_WORD = re.compile(rf"{_CHORD}(?:-{_CHORD})*|N\.?C\.?|\(?x\d+\)?|[\W\d_]+")
_TABLATURE = re.compile(r"\|\S*--|--\S*\|")
_COUNT = r"(?:(?:(?<![a-z])x|[\u00d7*]) ?(\d{1,2})|(?<!\d)(\d{1,2}) ?(?:[x\u00d7]|times(?=[)\]])))"
_REPEAT = re.compile(rf"[(\[]?(?:repeat )?{_COUNT}[)\]]?\s*:?$|[(\[](repeat|bis)[)\]]$", re.I)
_PART = (
    r"(?:pre|post)?[ -]?chorus|refrain|verse|bridge|intro|outro|hook|interlude|instrumental|solo|coda|ending"
    r"|tag|break|strophe|couplet|estribillo|coro|verso|puente|ritornello|refrão|припев|куплет|후렴|副歌|主歌"
    r"|[大落]?サビ|[a-d]メロ|間奏|前奏"
)
_NUMBER = r"(?:\d{1,2}|i{1,3}|one|two|three)"
_MARK = re.compile(
    rf"\W*(repeat |to )?(?:\d\w{{0,2}}\.? |final |last |guitar |piano |sax )?({_PART}) ?({_NUMBER}\b)?"
    rf"(?:[\W\d]*(?:{_COUNT}\W*)?$|\s*:[^\]]*\]$|(?P<rest>\s*[:\]]\s.*))",
    re.IGNORECASE,
)
_ROLES = r"(?:words|music|lyrics?|written|composed|arranged|produced|performed|transcribed|tabbed|submitted)"
_CREDIT = re.compile(
    rf"^\W*(?:{_ROLES}(?:\W+(?:and\W+)?{_ROLES})*(?: by\b(?!(?-i: (?:the|my|your|an?) [a-z]))|\s*:)"
    r"|(?:(?:song)?writers?(?:\(s\))?|composers?|authors?|album|source|publisher|key|tempo"
    r"|tuning|strumming|chords(?: used)?|text"
    r"|musik|melodie|paroles|musique|letra|música|слова|музыка|작사|작곡|作?[詞词曲]|[編编]曲|歌手?|唄|制作人)\s*:"
    r"|(?-i:[Bb]y(?: [A-Z][\w.]+){2,3})$|standard tuning|纯音乐|this song is (?:an )?instrumental"
    r"|capo\b|ccli\b|copyright\b|all rights reserved|you might also like$|\d+ contributors?|\d*embed$)"
    r"|[©℗]|https?://|www\.|\w@\w+\.\w",
    re.IGNORECASE,
)
_HEADING = re.compile(r"(title|song|artist)\s*:\s*(.+)", re.IGNORECASE)
_READING = re.compile(r"(?<=[\u4e00-\u9fff々])[(《][\u3041-\u30ff]+[)》]")
_MARKUP = re.compile(r"\[ch\].*?\[/ch\]|\[[^\[\]]*\]|\{[^{}]*\}|</?[a-z]+ ?/?>|^\d{1,2}[.)](?=\s|$)")


@dataclass(frozen=True)
class Sheet:
    lyrics: Lyrics
    title: str = ""
    artist: str = ""


def parse_sheet(text: str) -> Sheet:
    """Return the words in the order in which they are sung, without chords, marks and credits."""
    text = re.sub(
        r"<br ?/?>",
        "\n",
        re.sub(r"&#?\w{1,8};", lambda found: html.unescape(found[0]), text),
        flags=re.IGNORECASE,
    )
    fields: dict[str, str] = {}
    lines = list(_without_fields(unicodedata.normalize("NFKC", text).splitlines(), fields))
    is_timed = 3 * sum(bool(_STAMP.match(line)) for line in lines) > sum(map(bool, lines))
    offset = float(found[0]) / 1000 if (found := re.match(r"[+-]?\d{1,9}", fields.get("offset", ""))) else 0.0
    phrases = _timed(lines, offset) if is_timed else (Phrase(f"{line}\n") for line in _written_out(lines))
    return Sheet(Lyrics(phrases), fields.get("title", ""), fields.get("artist", fields.get("subtitle", "")))


def _without_fields(lines: list[str], fields: dict[str, str]) -> Iterator[str]:
    """Move LRC's and ChordPro's fields into `fields`, and turn ChordPro's parts into plain marks."""
    is_tablature = False
    for line in (" ".join(line.split()) for line in lines):
        if not (found := _FIELD.fullmatch(line) or _DIRECTIVE.fullmatch(line) or _HEADING.fullmatch(line)):
            yield from [line] * (not is_tablature and not re.match(r"#(?!\d)", line))
            continue
        name, value = found[1].lower(), (found[2] or "").strip()
        fields.setdefault(_NAMED.get(name, name), value)
        is_tablature = name in ("sot", "start_of_tab", "sog", "start_of_grid")
        if name in ("soc", "start_of_chorus", "chorus"):
            yield "[Repeat chorus]" if name == "chorus" else "[Chorus]"
        elif name in ("eoc", "end_of_chorus"):
            yield ""
        elif name in ("c", "ci", "comment") and _MARK.fullmatch(value):
            yield value


def _timed(lines: list[str], offset: float) -> Iterator[Phrase]:
    """A line may have several times in front, and a time before each word."""
    sung, lines_at = [], Counter[float]()
    for line in lines:
        starts = []
        while found := _STAMP.match(line):
            starts.append(_seconds(found))
            line = line[found.end() :].lstrip()
        if mark := _MARK.fullmatch(line):
            line = (mark["rest"] or "").lstrip(" :]")
        if not starts or not _sung(_STAMP.sub("", line)):
            continue
        line = re.sub(rf"{_STAMP.pattern}$", "", line)  # it only says when the line ends
        times = [starts[-1], *map(_seconds, _STAMP.finditer(line))]
        texts = [_MARKUP.sub("", _READING.sub("", one)) for one in _STAMP.sub("\0", line).split("\0")]
        texts[-1] = f"{texts[-1].rstrip()}\n"
        for start in dict.fromkeys(starts[-1:] if len(times) > 1 else starts):
            moved = [round(max(0.0, time - times[0] + start - offset), 2) for time in times]
            # A second line with the same time is a translation. It would break every match of the first.
            sung.append((lines_at[start], start, list(map(Phrase, texts, moved))))
            lines_at[start] += 1
    return (phrase for _, _, phrases in sorted(sung, key=lambda line: line[:2]) for phrase in phrases)


def _seconds(stamp: re.Match[str]) -> float:
    hours, minutes, seconds, fraction = stamp.groups("0")
    return 3600 * int(hours) + 60 * int(minutes) + float(f"{seconds}.{fraction}")


def _written_out(lines: list[str]) -> list[str]:
    """Return the sung lines, with each repeat and each recalled chorus written out."""
    sung, parts, size = list[str](), dict[str, list[str]](), 0
    for name, count, block in _blocks(lines):
        block = block or parts.get(name, [])
        if name and block:
            parts.setdefault(name, block)
        for _ in range(count if size < LONGEST_TEXT else 0):
            sung += block
            size += sum(map(len, block))
    return sung


def _blocks(lines: list[str]) -> Iterator[tuple[str, int, list[str]]]:
    """Yield each stanza's name, its count and its lines. A mark that recalls a part has no lines."""
    name, count, block, known = "", 1, list[str](), set[str]()
    for line in lines:
        mark = _MARK.fullmatch(line)
        # A blank line between a new part's mark and its words does not end the part.
        if mark or (not line and (block or name in known)):
            yield name, count, block
            known.update([name] * bool(block))
            name, count, block = "", 1, []
        if mark:
            name, count = f"{mark[2]} {mark[3] or ''}".casefold(), _count(re.search(_COUNT, line, re.I))
            line = (mark["rest"] or "").lstrip(" :]")
            if mark[1]:
                yield name, count, []
                name, count = "", 1
        repeat = _REPEAT.search(line)
        words = line[: repeat.start()] if repeat else line
        if repeat and not words.strip():
            count = _count(repeat)
        elif words := _sung(words):
            block += [words] * _count(repeat)
    yield name, count, block


def _count(repeat: re.Match[str] | None) -> int:
    return max(1, min(MOST_REPEATS, int(repeat[1] or repeat[2] or 2))) if repeat else 1


def _sung(line: str) -> str:
    """Return the line without its marks, or "" if it holds nothing that is sung."""
    words = _MARKUP.sub("", _READING.sub("", line)).split()
    is_other = all(map(_CHORD_WORD.fullmatch, words)) or _TABLATURE.search(line) or _CREDIT.search(line)
    return "" if is_other else " ".join(words)
