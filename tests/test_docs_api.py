"""The examples in the docs run, and do what their pages say."""

import json
import re
import shutil
from pathlib import Path

import pytest

from medley import load_timeline

DOCS = Path(__file__).parent.parent / "docs"


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
@pytest.mark.usefixtures("few_glances")
def test_the_python_examples(demo, demo_timeline, tmp_path, monkeypatch):
    shutil.copytree(demo.songs, tmp_path / "songs")
    shutil.copy(demo.mix, tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples("api.md", "python"):
        exec(example, names)

    songs = [fragment.song for fragment in demo_timeline.fragments]
    assert names["report"].added == 5
    assert [fragment.song for fragment in names["timeline"].fragments] == songs
    assert names["best"].song == songs[0]
    assert names["saved"] == names["timeline"]
    assert 'TITLE "Opening"' in Path("medley.cue").read_text()
    assert Path("corrected.html").read_text(encoding="utf-8").count("data:image/png") == len(songs)
    assert [path.is_file() for path in names["tracks"]] == [True] * len(songs)
    assert len(names["parts"].sections) > 1
    assert names["message"].startswith("missing.mp3: ")


def test_the_json_examples(tmp_path):
    document, added = map(json.loads, examples("formats.md", "json"))
    path = tmp_path / "timeline.json"
    path.write_text(json.dumps(document))
    assert json.loads(json.dumps(load_timeline(path).to_dict())) == document
    path.write_text(json.dumps({"fragments": [added]}))
    assert load_timeline(path).fragments[0].start == 62.5
