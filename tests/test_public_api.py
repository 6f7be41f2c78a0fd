"""What a program can rely on: the names, their old homes, and their help."""

import dataclasses
import inspect
import shutil
import subprocess
import sys
import textwrap
import typing
from importlib import import_module

import pytest

import medley
from medley import errors, research, structure

PUBLIC = {name: getattr(module, name) for module in (medley, structure, research) for name in module.__all__}
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)} | {
    f"Index.{name}": getattr(medley.Index, name)
    for name in (
        "add",
        "remove",
        "songs",
        "info",
        "check",
        "upgrade",
        "prune",
        "frozen",
        "of_folder",
        "where",
        "without",
    )
}
RELEASED = {
    "medley.search": "identify match",
    "medley.split": "split_mix",
    "medley.export.formats": "save_timeline",
    "medley.export.saved": "load_timeline",
    "medley.library": "AddReport CheckReport Damage FileReport Index IndexInfo Song",
    "medley.results": "Alternative Fragment Match Ranking Span Timeline",
    "medley.errors": "ClusterError InputError LibraryError MedleyError MedleyWarning OutputError",
    "medley.structure": "Bars ChordChanges Chorus Choruses Section Sections bars chords chorus sections",
}


@pytest.mark.parametrize(("module", "names"), RELEASED.items())
def test_released_names_are_still_where_they_were(module, names):
    assert all(getattr(import_module(module), name) is PUBLIC[name] for name in names.split())


def test_no_public_name_hides_another():
    assert len(PUBLIC) == sum(len(module.__all__) for module in (medley, structure, research))


def test_the_research_module_is_imported_on_first_use():
    script = "import sys, medley; assert 'numpy' not in sys.modules; print(medley.research.frame_rate())"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "10.0"


def own_types(hint):
    if inspect.isclass(hint) and hint.__module__.startswith("medley"):
        yield hint
    for inner in typing.get_args(hint):
        yield from own_types(inner)


def test_every_type_that_a_caller_gets_or_catches_is_exported():
    hints = [inspect.signature(function).return_annotation for function in FUNCTIONS.values()]
    hints = [PUBLIC.get(hint) if isinstance(hint, str) else hint for hint in hints]
    hints += [
        field.type
        for kind in CLASSES.values()
        if dataclasses.is_dataclass(kind)
        for field in dataclasses.fields(kind)
    ]
    needed = {kind for hint in hints for kind in own_types(hint)} | set(
        filter(inspect.isclass, vars(errors).values())
    )
    assert (
        {medley.Song, medley.OutputError, medley.Ranking, structure.Evidence}
        <= needed
        <= set(CLASSES.values())
    )


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.usefixtures("few_glances")
def test_help_names_every_parameter_and_its_example_runs(name, demo, demo_index, tmp_path, monkeypatch):
    text = inspect.getdoc(FUNCTIONS[name])
    assert [one for one in inspect.signature(FUNCTIONS[name]).parameters if f"{one}: " not in text] in (
        [],
        ["self"],
    )
    shutil.copytree(demo_index, tmp_path / "refs")
    shutil.copy(demo.mix, tmp_path)
    shutil.copytree(demo.songs, tmp_path / "songs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda *_, **__: str(tmp_path / "cache"))
    exec(textwrap.dedent(text.split("Example:\n")[1]), {"medley": medley})


@pytest.mark.parametrize("name", [name for name, kind in CLASSES.items() if dataclasses.is_dataclass(kind)])
def test_help_names_every_field(name):
    assert [
        field for field in CLASSES[name].__annotations__ if f"{field}: " not in CLASSES[name].__doc__
    ] == []


def test_identify_does_not_import_librosa(demo, demo_index):
    script = "import sys, medley; medley.identify(*sys.argv[1:], sections=True); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, demo.mix, demo_index], text=True).split()
    assert "medley.structure.parts" in loaded
    assert not {"librosa", "matplotlib"} & set(loaded)
