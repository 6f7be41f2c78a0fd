"""Small scores, written out as MusicXML and ABC."""

import io
import random
import zipfile

from medley.features.midi.bars import NUMBER, bar_table
from medley.features.midi.notes import read_parts

DOCTYPE = '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" "partwise.dtd">\n'
OPEN = '<barline location="left"><repeat direction="forward"/></barline>'
CLOSE = '<barline><repeat direction="backward"/></barline>'


def note(step, beats=4, *verses, more=""):
    """A verse that ends in a hyphen is the start of a word."""
    lyrics = "".join(
        f'<lyric number="{number}"><syllabic>{"begin" if text.endswith("-") else "single"}</syllabic>'
        f"<text>{text.rstrip('-')}</text></lyric>"
        for number, text in enumerate(verses, 1)
        if text
    )
    pitch = f"<pitch><step>{step}</step><octave>4</octave></pitch>"
    return f"<note>{pitch}<duration>{beats}</duration>{more}{lyrics}</note>"


def ending(number, kind="start"):
    return f'<barline><ending number="{number}" type="{kind}"/></barline>'


def printed(content):
    content = content if content.startswith("<") else f"<words>{content}</words>"
    return f"<direction><direction-type>{content}</direction-type></direction>"


def metre(beats, unit=4):
    return f"<attributes><time><beats>{beats}</beats><beat-type>{unit}</beat-type></time></attributes>"


def musicxml(*measures, beats=4, first=1, head="", doctype=DOCTYPE):
    start = f"<attributes><divisions>1</divisions></attributes>{metre(beats)}"
    body = "".join(
        f'<measure number="{number}">{start * (number == first)}{content}</measure>'
        for number, content in enumerate(measures, first)
    )
    listed = '<part-list><score-part id="P1"><part-name>Flute</part-name></score-part></part-list>'
    return f'{doctype}<score-partwise>{head}{listed}<part id="P1">{body}</part></score-partwise>'


def mxl(content, method=zipfile.ZIP_DEFLATED):
    container = '<container><rootfiles><rootfile full-path="inner/a.xml"/></rootfiles></container>'
    with zipfile.ZipFile(file := io.BytesIO(), "w", method, compresslevel=1) as archive:
        archive.writestr("META-INF/container.xml", container)
        archive.writestr("inner/a.xml", content)
    return file.getvalue()


def abc(music, head=""):
    return f"X:1\nT:Tune\nM:2/4\nL:1/4\n{head}K:C\n{music}\n"


def tune_bars(seed, count=16):
    """Return bars of four quarter notes, each as a string of steps."""
    chance = random.Random(seed)
    return ["".join(chance.choices("CDEFGAB", k=4)) for _ in range(count)]


def book_tune(number, seed=None):
    music = "|".join(tune_bars(seed or number))
    return f"X:{number}\nT:Air {number}\nC:Anon\nM:4/4\nL:1/4\nK:C\n{music}|]\nw:words of air~{number}\n\n"


def saved(folder, content, name="score"):
    (path := folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def steps(path):
    return "".join("CcDdEFfGgAaB"[pitch % 12] for pitch in read_parts(path)[0].pitches)


def numbers(path):
    return bar_table(path)[:, NUMBER].astype(int).tolist()
