"""The `medley chorus`, `sections`, `bars` and `chords` commands."""

from collections.abc import Callable
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from medley.cli.common import Progress, UsageError, examples, say
from medley.cli.output import (
    Content,
    Destination,
    OutputDirOption,
    OutputOption,
    Outputs,
    format_option,
    run_batch,
)

if TYPE_CHECKING:
    from medley.structure.results import Analysis

FORMATS = ("table", "json", "lab", "audacity", "jams", "png")


class Method(StrEnum):
    default = "default"
    paper = "paper"


Edges = StrEnum("Edges", "scharr sobel canny none foote")

Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE", help="Recordings, scores or MIDI files of one song each; - is standard input."
    ),
]
FormatOption = Annotated[str | None, format_option(FORMATS)]
MethodOption = Annotated[Method, typer.Option(help="`paper` is the published method, for comparison.")]


def chorus(
    files: Files,
    format: FormatOption = None,
    output: OutputOption = None,
    output_dir: OutputDirOption = None,
    method: MethodOption = Method.default,
    clip: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Also write one chorus to this wav, flac, mp3, m4a, ogg or opus file."
        ),
    ] = None,
) -> None:
    """List a song's choruses and its other repeats."""
    outputs = Outputs(files, FORMATS, format, output, output_dir)
    after = None if clip is None else _clip_writer(clip, outputs)
    _analyse("chorus", outputs, after, method=method.value)


def sections(
    files: Files,
    format: FormatOption = None,
    output: OutputOption = None,
    output_dir: OutputDirOption = None,
    method: MethodOption = Method.default,
    edges: Annotated[
        Edges | None,
        typer.Option(help="With --method paper: the edge filter, or Foote's kernel.  [default: scharr]"),
    ] = None,
) -> None:
    """Divide a song into sections, lettered by what repeats."""
    if edges is not None and method is not Method.paper:
        raise UsageError("--edges belongs to the published method; add --method paper")
    outputs = Outputs(files, FORMATS, format, output, output_dir)
    _analyse("sections", outputs, method=method.value, edges=edges and edges.value)


def _plain_command(name: str, description: str) -> Callable[..., None]:
    def command(
        files: Files,
        format: FormatOption = None,
        output: OutputOption = None,
        output_dir: OutputDirOption = None,
        method: MethodOption = Method.default,
    ) -> None:
        _analyse(name, Outputs(files, FORMATS, format, output, output_dir), method=method.value)

    command.__doc__ = description
    return command


def register(app: typer.Typer) -> None:
    bars = _plain_command("bars", "Find a song's bar length, its bar lines and its repeated bars.")
    chords = _plain_command("chords", "Name a song's chords and its key, as a chord chart.")
    for name, command, options in (
        ("chorus", chorus, "--clip preview.mp3"),
        ("sections", sections, "--output sections.png"),
        ("bars", bars, "--format json"),
        ("chords", chords, "--output chords.lab"),
    ):
        app.command(name, epilog=examples(f"medley {name} song.mp3", f"medley {name} song.mp3 {options}"))(
            command
        )


def _analyse(name: str, outputs: Outputs, after: Callable[[Any], None] | None = None, **options: Any) -> None:
    def job(source: str, progress: Progress) -> "Analysis":
        progress("analysing", 0, 0)
        from medley import structure
        from medley.export.write.structure_table import summary

        result = getattr(structure, name)(source, **options)
        if after:
            after(result)
        if result.reason and not outputs.prints("table"):
            say(f"{result.source}: {summary(result)}")
        return result

    run_batch(outputs, job, _render)


def _render(result: "Analysis", _: str, destination: Destination) -> Content:
    from medley.export.write.labels import to_audacity, to_lab
    from medley.export.write.structure_table import labels, to_jams, to_table

    match destination.format:
        case "table":
            return to_table(result, destination.width)
        case "json":
            return result.to_dict()
        case "lab":
            return to_lab(labels(result))
        case "audacity":
            return to_audacity(labels(result))
        case "jams":
            return to_jams(result)
    from medley.export.write.structure_picture import to_png

    return to_png(result)


def _clip_writer(clip: str, outputs: Outputs) -> Callable[[Any], None]:
    """Return a function that writes the clip. Check its path now, so that no analysis is wasted."""
    import os

    from medley.errors import InputError
    from medley.export.sound.preview import encoding_for, write_preview
    from medley.features.midi.notes import is_score
    from medley.files import check_writable

    source, *others = outputs.sources
    if others:
        raise UsageError("--clip writes one file, so it takes one song; run it once for each")
    if os.path.realpath(clip) in map(os.path.realpath, outputs.paths):
        raise UsageError("--clip and --output name the same file; give each its own")
    encoding_for(clip)
    check_writable(clip, inputs=[source])
    if source != "-" and is_score(source):
        raise InputError(
            f"{source}: a score or MIDI file has no sound to cut; give a recording, or leave out --clip"
        )

    def write(result: Any) -> None:
        if not result.choruses:
            say(f"{clip}: not written, since there is no chorus")
            return
        by_length = sorted(result.choruses, key=lambda part: round(part.end - part.start))
        write_preview(source, by_length[len(by_length) // 2], clip)

    return write
