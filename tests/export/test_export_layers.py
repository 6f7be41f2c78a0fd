"""Layers and the kind of each fragment, in every format that can hold them."""

import csv
from dataclasses import replace

import jams
import pytest
from export_support import fragment, plain_timeline

from medley import load_timeline, save_timeline

TIMELINE = replace(plain_timeline(), layers=(fragment(20, 50, "Cocaine", same_recording=True),))
pytestmark = pytest.mark.filterwarnings("ignore::medley.MedleyWarning")


def saved(path):
    save_timeline(TIMELINE, path)
    return path


def test_the_table_and_the_picture(tmp_path):
    lines = saved(tmp_path / "t.txt").read_text().splitlines()
    assert "2 fragments and 1 layer of 3 songs" in lines[0]
    assert lines[6].split()[:5] == ["+", "0:20.0", "0:50.0", "Cocaine", "recording"]
    assert all(words in saved(tmp_path / "t.svg").read_text() for words in ("Cocaine", "layer, key 0"))


def test_json_csv_and_jams(tmp_path):
    assert load_timeline(saved(tmp_path / "t.json")) == TIMELINE
    rows = list(csv.DictReader(saved(tmp_path / "t.csv").read_text().splitlines()))
    assert [(row["kind"], row["plays"]) for row in rows] == [("fragment", "")] * 2 + [("layer", "recording")]
    _, layers = jams.load(str(saved(tmp_path / "t.jams")), validate=True).annotations
    assert [(one.time, one.duration, one.value) for one in layers.data] == [(20, 30, "Cocaine")]


@pytest.mark.parametrize("extension", ["cue", "vtt", "lab"])
def test_formats_that_cannot_overlap_keep_to_the_fragments(tmp_path, extension):
    assert "Cocaine" not in saved(tmp_path / f"t.{extension}").read_text()
