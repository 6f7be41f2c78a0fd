"""The command line's conventions: where output goes, exit statuses, help, terminals and pipes."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import typer
from export_support import COMMAND, plain_timeline, run_here, run_process, titled_timeline, write_steps

from medley import __version__, save_timeline
from medley.cli.app import app
from medley.cli.wording import GroupedCommands
from medley.errors import OutputError
from medley.files import atomic_write

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX terminals, signals or limits")


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_timeline(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_timeline(plain_timeline(), "saved.json")


def commands(command=None, words=()):
    command = command or typer.main.get_command(app)
    yield words
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, (*words, name))


@pytest.mark.parametrize("words", list(commands()), ids=" ".join)
def test_every_help_has_an_example(capsys, words):
    shown = run_here(capsys, *words, "--help")
    assert shown.status == 0
    assert " ".join(["medley", *words]) in shown.out.partition("Example")[2]


def listed_commands(text):
    groups = re.findall(r"^(\S.*):\n((?:  .*\n)+)", text.partition("  Examples:")[0], re.MULTILINE)
    return {heading: re.findall(r"^  (\w+)", lines, re.MULTILINE) for heading, lines in groups[1:]}


def test_help_lists_each_command_once_under_a_heading(capsys):
    groups = listed_commands(run_here(capsys, "--help").out)
    assert list(groups) == ["Search", "Results", "One song", "Library"]
    listed = [name for names in groups.values() for name in names]
    assert sorted(listed) == sorted(typer.main.get_command(app).commands)


def test_help_lists_a_command_that_has_no_heading(capsys):
    program = typer.Typer(cls=GroupedCommands, rich_markup_mode=None)
    for name in ("tune", "compare", "identify", "secret"):
        program.command(name, help="Do it.", hidden=name == "secret")(lambda: None)
    program(["--help"], standalone_mode=False)
    groups = listed_commands(capsys.readouterr().out)
    assert groups == {"Search": ["identify", "compare"], "Other commands": ["tune"]}


def test_version(capsys):
    assert run_here(capsys, "--version").out == f"medley {__version__}\n"


def test_help_imports_nothing_heavy():
    script = "import sys; from medley.cli import run; run(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "medley.cli.identify" in loaded
    assert not {"numpy", "av", "numba", "rich", "matplotlib"} & set(loaded)


@pytest.mark.parametrize(
    ("typed", "offered"), [("medley ide", ["identify"]), ("medley export x --format y", ["youtube"])]
)
def test_shell_completion(typed, offered):
    shell = {"_MEDLEY_COMPLETE": "complete_bash", "COMP_WORDS": typed, "COMP_CWORD": str(typed.count(" "))}
    assert run_process(env=os.environ | shell, text=True).stdout.split() == offered


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("export saved.json --format xml", "choose from table, json"),
        ("export saved.json --output out.xml", "add --format"),
        ("export saved.json --output a.csv --output-dir out", "not both"),
        ("export saved.json other.json --format cue", "give --output-dir"),
        ("export saved.json --frmat csv", "--frmat"),
        ("identify mix.wav", "--index"),
        ("identify mix.wav --index refs --min-confidence 90", "--min-confidence"),
        ("identify mix.wav --index refs --min-confidence nan", "--min-confidence"),
        ("split mix.wav --output-dir out", "--index DIR"),
    ],
)
def test_wrong_usage_is_one_line_and_status_2(capsys, arguments, cause):
    outcome = run_here(capsys, *arguments.split())
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err


def test_the_extension_picks_the_format_unless_one_is_given(capsys):
    assert run_here(capsys, "export", "saved.json", "-o", "new/folder/a.VTT").out == ""
    assert Path("new/folder/a.VTT").read_text().startswith("WEBVTT")
    run_here(capsys, "export", "saved.json", "-o", "b.txt", "--format", "youtube")
    assert Path("b.txt").read_text().startswith("0:00 ")


def test_a_batch_goes_on_past_a_bad_input(capsys):
    outcome = run_here(capsys, "export", "missing.json", "saved.json", "-f", "lab", "--output-dir", "out")
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert outcome.err.startswith("error: missing.json: ")
    assert os.listdir("out") == ["saved.lab"]


def test_inputs_that_share_a_stem_keep_their_results_apart(capsys):
    names = {
        "a/set.json": "a-set",
        "b/SET.json": "b-SET",
        "c/x.json": "x.json",
        "c/x.txt": "x.txt",
        "d/e/y.json": "y-1",
        "f/e/y.json": "y-2",
    }
    for name in names:
        save_timeline(titled_timeline([name]), name, format="json")
    outcome = run_here(capsys, "export", *names, "saved.json", "-f", "lab", "--output-dir", "out")
    assert (outcome.status, len(os.listdir("out"))) == (0, 7)
    for name, stem in names.items():
        assert Path(f"out/{stem}.lab").read_text().split()[2] == name
        assert f"{stem}.lab" in outcome.err


def test_several_results_share_standard_output(capsys):
    save_timeline(titled_timeline(source="other.wav"), "other.json")
    documents = run_here(capsys, "export", "saved.json", "other.json", "-f", "json").out.splitlines()
    assert [json.loads(line)["source"] for line in documents] == ["mix.wav", "other.wav"]
    table = run_here(capsys, "export", "saved.json", "other.json", "-f", "csv").out
    assert (table.count("song,title"), table.count("mix.wav"), table.count("other.wav")) == (1, 2, 9)


@pytest.mark.parametrize("target", ["saved.json", "link.json", "mix.wav"])
def test_an_output_never_replaces_an_input(capsys, target):
    write_steps("mix.wav", 1)
    os.link("saved.json", "link.json")
    before = Path(target).read_bytes()
    outcome = run_here(capsys, "export", "saved.json", "--format", "csv", "--output", target)
    assert outcome.status == 1
    assert f"{target}: is an input" in outcome.err
    assert Path(target).read_bytes() == before


def test_a_failed_write_leaves_the_old_file_and_no_other():
    Path("old.csv").write_text("old")
    with pytest.raises(OutputError, match="no space left"), atomic_write("old.csv") as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert Path("old.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["old.csv", "saved.json"]


@posix
def test_writing_keeps_links_and_permissions(capsys):
    Path("real.lab").touch(0o600)
    os.symlink("real.lab", "link.lab")
    run_here(capsys, "export", "saved.json", "-o", "link.lab")
    assert Path("link.lab").is_symlink()
    assert "Lodi" in Path("real.lab").read_text()
    assert Path("real.lab").stat().st_mode & 0o777 == 0o600


def test_a_folder_is_no_output_file(capsys):
    outcome = run_here(capsys, "export", "saved.json", "-o", "new/")
    assert (outcome.status, "new/: is a folder" in outcome.err, os.path.exists("new")) == (1, True, False)


@posix
def test_standard_streams_that_are_closed_or_appended_to():
    Path("log").write_text("before\n")
    script = '"$@" -o /dev/stdout >> log && "$@" >&- && "$@" 2>&-'
    done = subprocess.run(["sh", "-c", script, "sh", *COMMAND, "export", "saved.json"], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert Path("log").read_bytes() == b"before\n" + done.stdout


def test_a_warning_is_one_line_and_no_failure(capsys):
    save_timeline(titled_timeline(["A", "B"]), "two.json")
    outcome = run_here(capsys, "export", "two.json", "-f", "youtube")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (0, "0:00 A\n0:20 B\n", 1)
    assert outcome.err.startswith("warning: mix.wav: YouTube needs")


def test_a_fault_of_our_own_shows_no_traceback(capsys, monkeypatch):
    monkeypatch.setattr("medley.export.saved.load_timeline", lambda path, **_: 1 / 0)
    outcome = run_here(capsys, "export", "saved.json")
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert "saved.json: unexpected ZeroDivisionError" in outcome.err


def test_export_finds_a_mix_that_moved_with_its_timeline(capsys):
    save_timeline(plain_timeline("/gone/mix.wav"), "moved/saved.json")
    write_steps("moved/mix.wav", 1)
    run_here(capsys, "export", "moved/saved.json", "-o", "mix.cue")
    assert f'FILE "{Path("moved/mix.wav")}"' in Path("mix.cue").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux allows names that are not Unicode")
def test_odd_names_in_an_ascii_locale():
    name = os.fsdecode("曲 [red]:é".encode() + b"\xff.json")
    save_timeline(titled_timeline(), name)
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    table = run_process("export", name, "gone" + name, env=ascii_only)
    assert (table.returncode, table.stderr.count(b"\n")) == (1, 1)
    assert b"[red]Alert[/red]" in table.stdout
    assert b"\x1b" not in table.stdout + table.stderr
    assert run_process("export", name, "-f", "lab", "--output-dir", "out", env=ascii_only).returncode == 0
    assert "上を向いて歩こう" in Path("out", name).with_suffix(".lab").read_text(encoding="utf-8")


@posix
@pytest.mark.parametrize("arguments", [["export", "saved.json"], ["--help"]])
def test_a_closed_pipe_ends_quietly(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, *arguments], stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@posix
@pytest.mark.parametrize(
    "arguments",
    [
        ["export", "bad.mid", "saved.json"],
        ["report", "bad.mid", "saved.json"],
        ["index", "add", "bad.mid", "--index", "refs"],
    ],
)
def test_a_closed_pipe_does_not_hide_a_failure(arguments):
    Path("bad.mid").write_bytes(b"no music")
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, *arguments], stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr.count(b"\n")) == (1, 1)
    assert b"bad.mid" in done.stderr


@posix
def test_ctrl_c_ends_quietly():
    os.mkfifo("slow.json")
    process = subprocess.Popen(
        [*COMMAND, "export", "slow.json"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with open("slow.json", "wb"):  # returns once the command is reading
        process.send_signal(signal.SIGINT)
    assert (process.communicate()[1], process.returncode) == (b"", 130)


@posix
def test_a_terminal_gets_colour_and_a_bar_but_no_escape_from_a_title():
    import pty

    save_timeline(titled_timeline(["[bold]x\x1b]0;owned\x07"]), "[red]a.json")
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": "", "COLUMNS": "100"}
    process = subprocess.Popen(
        [*COMMAND, "export", "[red]a.json"], stdout=terminal, stderr=terminal, env=environment
    )
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while data := os.read(screen, 4096):
            shown += data
    os.close(screen)
    assert process.wait() == 0
    assert b"[red]a.json" in shown
    assert "\x1b[38;5;33m1━━━" in shown.decode()
    assert b"[bold]x" in shown
    assert b"\x1b]" not in shown
