"""Fixtures that many test files share. They are made once a run: copy them before changing them."""

import pytest

from medley.demo import make_demo


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Five songs in `demo.songs`, a medley at `demo.mix`, and what it holds in `demo.truth`."""
    return make_demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="session")
def demo_index(demo, tmp_path_factory):
    """The path of an index of the demo's songs."""
    from medley import Index

    path = tmp_path_factory.mktemp("index") / "refs"
    Index(path).add(demo.songs)
    return path


@pytest.fixture(scope="session")
def demo_timeline(demo, demo_index):
    from medley import identify

    return identify(demo.mix, demo_index)


@pytest.fixture(autouse=True)
def _no_settings_from_the_environment(monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)
    monkeypatch.delenv("MEDLEY_INDEX", raising=False)


@pytest.fixture(scope="session")
def index(tmp_path_factory):
    """Of the songs "101" to "108"."""
    from search_support import SEEDS, index_of, recording

    return index_of(tmp_path_factory.mktemp("songs"), {seed: recording(seed) for seed in SEEDS})


@pytest.fixture
def set_options(monkeypatch):
    """A function that changes options in every preset, as in `set_options(shortlist={"depth": 2})`."""
    from medley.search import options

    def change(**stages):
        for name in ("FILE", "CONCERT", "STREAM", "CLIP"):
            monkeypatch.setattr(options, name, getattr(options, name).changed(**stages))

    return change


@pytest.fixture
def few_glances(set_options):
    """Glances take most of a stream's time, and only tests of its delay need all of them."""
    set_options(stream={"step": 15.0})
