"""Searches with the real tiny Whisper, on a synthetic voice over made-up songs."""

import json

import numpy as np
import pytest
from export_support import run_here
from words_support import (
    CAPTAIN,
    GARDEN,
    LANTERNS,
    LYRICS,
    MODEL,
    RATE,
    band,
    played,
    spoken,
    sung,
    write_sheets,
)

import medley
from medley import Index, MedleyWarning
from medley.demo import compose, write_midi, write_wav
from medley.search.listener import Listener

SCORE = 201
OTHER_WORDS = """\
Nobody remembers where the purple engine went
The doctor took a holiday and never paid the rent
"""
JAPANESE = """\
朝の光が窓を照らして 小さな猫が庭で遊んでいる
私は電車に乗って学校へ行きます 友達と一緒に歌を歌いましょう
"""
KANA = """\
あさの ひかりが まどを てらして ちいさな ねこが にわで あそんでいる
わたしは でんしゃに のって がっこうへ いきます ともだちと いっしょに うたを うたいましょう
"""
ROMAJI = """\
Asa no hikari ga mado wo terashite chiisana neko ga niwa de asonde iru
Watashi wa densha ni notte gakkou e ikimasu tomodachi to issho ni uta wo utaimashou
"""
SPANISH = """\
Mi abuela tiene una casa blanca junto al mar
Los niños del pueblo vienen a cantar
Compramos naranjas en el mercado
"""


@pytest.fixture(autouse=True)
def _tiny(monkeypatch):
    monkeypatch.setenv("MEDLEY_WORDS_MODEL", MODEL)


@pytest.fixture(scope="module")
def songs(tmp_path_factory):
    """LANTERNS has a score, GARDEN has a time for each line, and the others are plain sheets."""
    folder = write_sheets(
        tmp_path_factory.mktemp("sheets"), LYRICS | {"japanese": JAPANESE, "spanish": SPANISH}
    )
    scores = tmp_path_factory.mktemp("scores")
    write_midi(scores / f"{LANTERNS}.mid", compose(SCORE))
    (folder / f"{LANTERNS}.txt").rename(scores / f"{LANTERNS}.txt")
    lines = (f"[01:{3.3 * number:05.2f}]{line}\n" for number, line in enumerate(LYRICS[GARDEN].splitlines()))
    (folder / f"{GARDEN}.txt").unlink()
    (folder / f"{GARDEN}.lrc").write_text("".join(lines))
    index = Index(tmp_path_factory.mktemp("refs"))
    index.add(scores, lyrics=folder, workers=1)
    return index


@pytest.fixture(scope="module")
def pieces():
    """The words of LANTERNS to another tune, a stranger with no voice, and the words of GARDEN."""
    return [sung(LYRICS[LANTERNS], 202), played(203, 10, 12), sung(LYRICS[GARDEN], 204)]


def identify(pieces, index, **options):
    return medley.identify(np.concatenate(pieces), index, rate=RATE, words=True, **options)


def names(rows):
    return [row.song for row in rows]


def test_words_name_what_the_notes_cannot(capsys, songs, pieces, tmp_path):
    mix, edges = (
        write_wav(tmp_path / "mix.wav", np.concatenate(pieces), RATE),
        np.cumsum([*map(len, pieces)]) / RATE,
    )
    assert not medley.identify(mix, songs).fragments
    outcome = run_here(capsys, "identify", mix, "-i", songs.paths[0], "--words", "-f", "json")
    first, second = json.loads(outcome.out)["fragments"]
    assert [(row["song"], row["evidence"]) for row in (first, second)] == [
        (LANTERNS, ["words"]),
        (GARDEN, ["words"]),
    ]
    assert [first["start"], first["end"], second["start"], second["end"]] == pytest.approx(
        [0, *edges], abs=1.5
    )
    assert {first[name] for name in ("song_start", "song_end", "transpose", "tempo_ratio", "qmax")} == {None}
    assert second["song_start"] == pytest.approx(60, abs=2)
    assert "bicycle" in first["words"]
    assert "window" in second["words"]


def test_a_part_keeps_the_times_of_the_whole(songs, pieces):
    [row] = identify(pieces, songs, start=20, sections=True).fragments
    assert (row.song, row.start) == (GARDEN, pytest.approx(sum(map(len, pieces[:2])) / RATE, abs=1.5))
    assert "window" in row.words


def test_sure_notes_are_not_listened_to(songs, monkeypatch):
    monkeypatch.setattr(Listener, "samples", None)
    [row] = identify([played(SCORE, 8, 25)], songs).fragments
    assert (row.song, row.evidence, row.words) == (LANTERNS, ("notes",), "")


def test_a_stranger_is_heard_again_only_if_the_notes_name_nothing(songs, monkeypatch):
    rounds = []
    monkeypatch.setattr(Listener, "add", lambda _, round_, *rest: rounds.append(round_))
    identify([played(SCORE, 8, 25), played(205, 4, 16)], songs)
    assert set(rounds) == {0}
    identify([played(205, 4, 16)], songs)
    assert set(rounds) == {0, 1, 2}


def test_quiet_words_count_as_much_as_loud_ones(songs, pieces):
    [loud], [quiet] = (identify([pieces[0] * level], songs).fragments for level in (1, 1 / 64))
    assert (quiet.words, quiet.scores["words"]) == (loud.words, pytest.approx(loud.scores["words"], rel=0.01))


@pytest.mark.parametrize(
    ("text", "evidence"), [(LYRICS[LANTERNS], ("notes", "words")), (OTHER_WORDS * 2, ("notes",))]
)
def test_words_confirm_the_notes_and_never_veto_them(songs, set_options, text, evidence):
    set_options(timeline={"sure": 1.1})
    voice = spoken(text)
    music = played(SCORE, 8, len(voice) / RATE)
    mix = [music + voice * 1.5 * music.std() / voice.std()]
    [plain] = medley.identify(mix[0], songs, rate=RATE).fragments
    [row] = identify(mix, songs).fragments
    assert (row.song, row.evidence, row.transpose) == (LANTERNS, evidence, pytest.approx(0, abs=0.3))
    assert row.scores["notes"] == pytest.approx(plain.scores["notes"], abs=1)
    assert row.confidence >= plain.confidence


def test_words_carry_a_row_across_what_its_notes_lack(songs):
    solo = sung(LYRICS[LANTERNS], 202)
    timeline = identify([played(SCORE, 0, 14), solo, played(SCORE, 14 + len(solo) / RATE, 14)], songs)
    [row] = timeline.fragments
    assert (row.song, row.start, row.end) == (LANTERNS, 0, pytest.approx(timeline.duration, abs=1))
    assert (row.transpose, row.song_start) == pytest.approx((0, 0), abs=0.5)


def test_instruments_name_nothing(tmp_path):
    made_up = {"thanks": "Thank you. Thank you for watching.\nMusic\nyou you you\nI'm sorry\nOh oh oh"}
    (index := Index(tmp_path / "refs")).add(lyrics=write_sheets(tmp_path / "sheets", made_up), workers=1)
    noise = np.random.default_rng(0).normal(0, 0.05, 10 * RATE).astype(np.float32)
    assert not identify([played(205, 0, 30), noise, 0 * noise], index).fragments


@pytest.mark.parametrize("pace", [125, 175])
def test_an_announcer_has_not_played_the_song(songs, pace):
    announcement = spoken(f"And now, {CAPTAIN}.", pace=pace)
    assert not identify([played(203, 10, 8), announcement, played(204, 10, 8)], songs).fragments


@pytest.mark.parametrize(("song", "text", "voice"), [("japanese", KANA, "ja"), ("spanish", SPANISH, "es")])
def test_other_languages(songs, song, text, voice):
    assert names(identify([sung(text, 202, voice=voice, pace=130)], songs).fragments) == [song]


@pytest.mark.parametrize("text", [KANA, ROMAJI], ids=["kana", "romaji"])
def test_a_sheet_in_another_script_is_found_though_whisper_writes_kanji(tmp_path, text):
    (index := Index(tmp_path / "refs")).add(
        lyrics=write_sheets(tmp_path / "sheets", {"morning": text}), workers=1
    )
    assert names(identify([sung(KANA, 202, voice="ja", pace=130)], index).fragments) == ["morning"]


def test_a_second_sheet_of_the_song_is_no_rival(songs, pieces, tmp_path):
    again = write_sheets(tmp_path / "sheets", {"again": LYRICS[LANTERNS].upper()})
    (more := Index(tmp_path / "refs")).add(lyrics=again, workers=1)
    [row] = identify(pieces[:1], Index(songs, more)).fragments
    assert {row.song, row.alternatives[0].song} == {LANTERNS, "again"}
    assert (row.confidence > 0.9, row.alternatives[0].same_work) == (True, True)


@pytest.mark.parametrize("options", [{"whole_songs": True}, {"setlist": [LANTERNS, CAPTAIN, GARDEN]}])
@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
def test_concerts_and_lists(songs, pieces, options, set_options):
    set_options(order={"song_seconds": 15.0})
    assert names(identify(pieces, songs, **options).fragments) == [LANTERNS, GARDEN]


def test_match(songs, pieces):
    best = medley.match(pieces[2], songs, rate=RATE, words=True).matches[0]
    assert (best.song, best.evidence, best.qmax, best.transpose) == (GARDEN, ("words",), None, None)
    assert best.confidence > 0.9
    assert "window" in best.words


def test_a_stream(songs, pieces):
    stream = medley.follow([*pieces, played(205, 10, 6)], songs, rate=RATE, words=True)
    events = [(event.event, event.fragment.song) for event in stream]
    assert [song for event, song in events if event == "playing"] == [LANTERNS, GARDEN]
    assert names(stream.timeline.fragments) == [LANTERNS, GARDEN]
    assert "bicycle" in stream.timeline.fragments[0].words


def test_an_index_without_words_says_so(index):
    with pytest.warns(MedleyWarning, match="no song has words"):
        assert not identify([played(203, 10, 5)], index).fragments


def test_recordings_are_transcribed_once_and_found_by_their_words(pieces, tmp_path, monkeypatch):
    songs = write_sheets(tmp_path / "songs", {"written": LYRICS[CAPTAIN]})
    write_wav(
        songs / "heard.wav",
        np.r_[played(205, 0, 10), sung(LYRICS[GARDEN], 205, start=10, voice="en-gb")],
        RATE,
    )
    for name in ("written", "wordless"):
        write_wav(songs / f"{name}.wav", band(206 + len(name))[: 8 * RATE], RATE)
    (index := Index(tmp_path / "refs")).add(songs, workers=1)
    assert index.add(songs, transcribe=True, workers=1).updated == 2
    assert [song.lyrics for song in index.songs()] == ["transcribed", "transcribed", "text"]
    [row] = identify(pieces[2:], index).fragments
    assert (row.song, row.song_start) == ("heard", pytest.approx(10, abs=2))
    monkeypatch.setattr("medley.library.adding.find_words", None)
    assert index.add(songs, transcribe=True).unchanged == 3
