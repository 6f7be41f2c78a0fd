"""Reading back timelines as editors save them and as people correct them."""

import json

import pytest
from export_support import plain_timeline, titled_timeline

from medley import InputError, MedleyWarning, load_timeline


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "saved.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return load_timeline(path)

    return load


def edited(**changes):
    document = plain_timeline().to_dict()
    document["fragments"][0].update(changes)
    return document


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_unicode_and_line_ending(load, encoding, newline):
    timeline = titled_timeline()
    text = json.dumps(timeline.to_dict(), indent=1, ensure_ascii=False).replace("\n", newline)
    assert load(text.encode(encoding)) == timeline


def test_a_fragment_typed_in_takes_its_place_and_the_gaps_follow(load):
    document = plain_timeline().to_dict()
    document["fragments"] = [*document["fragments"], {"title": 1999, "start": "0:01.5", "end": "11"}]
    timeline = load(document)
    added = timeline.fragments[0]
    assert (added.song, added.title, added.start, added.end, added.confidence) == ("1999", "1999", 1.5, 11, 1)
    assert [(gap.start, gap.end) for gap in timeline.unidentified] == [(0, 1.5), (11, 12.4), (75, 90)]


def test_edges_that_cross_by_rounding_are_met(load):
    assert load(edited(end=40.24)).fragments[0].end == 40.2


def test_a_misspelt_field_is_named(load):
    with pytest.warns(MedleyWarning, match="left out: artsit"):
        load(edited(artsit="ABBA"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (edited(end=45), "fragment 1 ends at 45, after fragment 2 starts at 40.2"),
        (edited(start=80, end=95), "fragment 1 ends at 95, after the mix at 90"),
        (edited(start=30, end=20), "fragment 1: starts at 30 and ends at 20"),
        (edited(start="12,4"), '"start" is "12,4", which is not a number'),
        (edited(start=True), '"start" is true, which is not a number'),
        (edited(start=None), '"start" is missing'),
        (edited(start=float("nan")), '"start" is NaN'),
        (edited(start=-1), '"start" is -1; give a number from 0'),
        (edited(confidence=97), "from 0 to 1"),
        (edited(title=["a"]), "not text"),
        (edited(title="", song=" "), 'neither "song" nor "title"'),
        (edited(alternatives=["sos"]), "not a list of objects"),
        ({"schema": 2, "fragments": []}, "upgrade medley"),
        ({"schema": 1, "matches": []}, 'no list of "fragments"'),
        ({"fragments": [3]}, "fragment 1: is not an object"),
        (b'// mine\n{"fragments": []}', "line 1, column 1"),
        (b'["fragments"]', 'no list of "fragments"'),
        (b"", "not a saved timeline"),
        (b"RIFF\xff\xfe\x00\x00WAVE", "not a saved timeline"),
        (b'{"fragments": [\n{"start": 1 "end": 2}]}', "line 2, column 13"),
        (b'{"fragments": []}\n{"fragments": []}', "several timelines"),
        (b'{"fragments": [{"end": 1, "end": 2}]}', '"end" is given twice'),
        ('{"fragments": [],\n"source": "café"}'.encode("cp1252"), "line 2 is not Unicode"),
    ],
)
def test_what_cannot_be_understood_is_named(load, content, cause):
    with pytest.raises(InputError) as raised:
        load(content)
    assert "saved.json: " in str(raised.value)
    assert cause in str(raised.value)
