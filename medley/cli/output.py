"""Write results where --format, --output and --output-dir say, and loop over a command's inputs."""

import os
import shutil
import sys
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from medley.cli.common import FAILED, UsageError, progress_bar, report_error, say, then_exit
from medley.errors import ClusterError, LibraryError, MedleyError
from medley.export.extensions import BINARY_FORMATS, extension_of, format_of
from medley.export.text import as_bytes, to_json
from medley.files import STANDARD_STREAM, StrPath, atomic_write, check_writable, unwritable
from medley.results import Progress

Result = TypeVar("Result")
Content = str | bytes | Mapping[str, Any]
"""Text, the bytes of a file, or a document to be written as JSON."""

_JOINABLE = ("table", "json", "csv")
"""The formats in which several results can follow each other in one stream."""

OutputOption = Annotated[
    list[str] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write to this file, in its extension's format. May be repeated.",
    ),
]
OutputDirOption = Annotated[
    str | None,
    typer.Option("--output-dir", metavar="DIR", help="Write one file for each input to this folder."),
]


def format_option(formats: Sequence[str]) -> Any:
    """Return the --format option, for a parameter `Annotated[str | None, format_option(FORMATS)] = None`."""
    return typer.Option(
        "--format",
        "-f",
        metavar="FORMAT",
        help=f"One of {', '.join(formats)}.  [default: {formats[0]}]",
        autocompletion=lambda: list(formats),
    )


class Destination:
    """A destination says where each input's result goes, and in which format."""

    def __init__(
        self,
        sources: Sequence[str],
        format: str,
        output: str | None = None,
        output_dir: str | None = None,
        inputs: Collection[StrPath] = (),
    ) -> None:
        """None of `inputs` is ever replaced, even if it is added to them later."""
        self.sources, self.format, self._inputs = sources, format, inputs
        self._paths: dict[str, Path] = {}
        self._printed = False

        several = len(self.sources) > 1
        if output_dir is not None:
            extension = extension_of(self.format)
            stems = distinct_stems(self.sources)
            self._paths = {source: Path(output_dir, f"{stems[source]}.{extension}") for source in stems}
        elif several and (output is not None or self.format not in _JOINABLE):
            raise UsageError(f"each input needs a {self.format} file of its own; give --output-dir DIR")
        elif output is not None:
            check_writable(output)
            self._paths = {source: Path(output) for source in self.sources or [""]}
        elif self.format in BINARY_FORMATS and sys.stdout.isatty():
            name = f"FILE.{extension_of(self.format)}"
            raise UsageError(f"a {self.format} cannot be shown in the terminal; give --output {name}")
        for source, path in self._paths.items():
            check_writable(path, inputs=self._inputs)
            if output_dir is not None and path.stem != _stem(source):
                say(f"{source}: another input has the same name, so this one's result goes to {path}")

    @property
    def width(self) -> int | None:
        """The width that a table must fit. A file has none, and a pipe has one only if COLUMNS gives it."""
        is_limited = not self._paths and (sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdecimal())
        return shutil.get_terminal_size().columns if is_limited else None

    @property
    def colour(self) -> bool:
        is_terminal = not self._paths and sys.stdout.isatty()
        return is_terminal and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"

    @property
    def paths(self) -> list[Path]:
        return list(self._paths.values())

    def path(self, source: str = "") -> Path | None:
        """Return the file that takes the result for `source`, or None for standard output."""
        return self._paths.get(source)

    def write(self, content: Content, source: str = "") -> None:
        """Write the result for one of the sources, or the only result of a command that has none."""
        path = self.path(source)
        if isinstance(content, Mapping):
            content = to_json(content, indent=None if path is None and len(self.sources) > 1 else 2)
        if path is None:
            try:
                self._print(content)
            except BrokenPipeError:
                raise
            except OSError as error:
                raise unwritable("standard output", error) from error
            return
        with atomic_write(path, inputs=self._inputs) as file:
            file.write(as_bytes(content))

    def _print(self, content: str | bytes) -> None:
        if self.format == "table" and isinstance(content, str):
            sys.stdout.write("\n" + content if self._printed else content)
        else:
            data = as_bytes(content)
            repeats_header = self._printed and self.format == "csv"
            sys.stdout.buffer.write(data.partition(b"\n")[2] if repeats_header else data)
        sys.stdout.flush()
        self._printed = True


class Outputs:
    """The destinations of a command: one for each --output, or else one for --output-dir or standard output.

    Make them before the work starts: that refuses wrong usage, and files that could not or must not be
    written. The first of `formats` is the default. Neither `sources` nor the files in `keep` are replaced.
    """

    def __init__(
        self,
        sources: Sequence[str],
        formats: Sequence[str],
        format: str | None,
        outputs: Sequence[str] | None,
        output_dir: str | None = None,
        *,
        keep: Iterable[StrPath] = (),
    ) -> None:
        names = list(dict.fromkeys(outputs or ()))
        if names and output_dir is not None:
            raise UsageError("give --output or --output-dir, not both")
        if "" in (*names, output_dir):
            raise UsageError("the name of the output is empty; give a path")
        if len({_folded(os.path.realpath(name)) for name in names}) < len(names):
            raise UsageError("two of the outputs are the same file; give each its own name")
        files = [None if name == STANDARD_STREAM else name for name in names or [STANDARD_STREAM]]
        self.sources = list(dict.fromkeys(sources))
        self._inputs = {*self.sources, *keep}
        self.destinations = [
            Destination(self.sources, own, file, output_dir, self._inputs)
            for file, own in zip(files, _formats_of(files, formats, format), strict=True)
        ]

    @property
    def paths(self) -> list[Path]:
        return [path for destination in self.destinations for path in destination.paths]

    def paths_of(self, source: str) -> list[Path]:
        return [path for destination in self.destinations if (path := destination.path(source))]

    def prints(self, format: str) -> bool:
        """Return whether standard output gets a result in this format."""
        return any(not one.paths and one.format == format for one in self.destinations)

    def keep(self, files: Iterable[StrPath]) -> None:
        """Protect more files from being replaced, such as inputs that become known during the work."""
        self._inputs.update(files)

    def write(
        self,
        render: Callable[[Destination], Content],
        source: str = "",
        *,
        only: Sequence[Destination] | None = None,
    ) -> None:
        """Write `render(destination)` to each destination. An output that fails does not cost the others."""
        errors = []
        for destination in self.destinations if only is None else only:
            try:
                destination.write(render(destination), source)
            except (MedleyError, OSError) as error:
                errors.append(error)
        errors.sort(key=lambda error: not isinstance(error, BrokenPipeError))
        for earlier in errors[:-1]:
            if not isinstance(earlier, BrokenPipeError):
                report_error(earlier)
        if errors:
            raise errors[-1]

    def write_either(self, document: Mapping[str, Any], text: str) -> None:
        """Write the document where JSON is asked for, and the text elsewhere."""
        self.write(lambda destination: document if destination.format == "json" else text)


def run_batch(
    outputs: Outputs,
    job: Callable[[str, Progress], Result],
    render: Callable[[Result, str, Destination], Content],
    on_written: Callable[[Result, str], object] = lambda *_: None,
) -> None:
    """Write `render(job(source, progress), source, destination)` for each source and destination.

    An input that fails gets its error line and the others are still done; the exit status is then 1.
    """
    failed = False
    for source in outputs.sources:
        try:
            with progress_bar(os.path.basename(source)) as progress:
                result = job(source, progress)
            outputs.write(partial(render, result, source), source)
            on_written(result, source)
        except BrokenPipeError:
            with then_exit(failed=failed):
                raise
        except (ClusterError, LibraryError):
            # These would strike every other input in the same way.
            raise
        except Exception as error:
            report_error(error, source)
            failed = True
    if failed:
        raise typer.Exit(FAILED)


def _formats_of(files: Sequence[str | None], formats: Sequence[str], asked: str | None) -> list[str]:
    """Of several outputs, --format serves those whose extension names no format, or only the table."""
    if len(files) == 1:
        return [_choose_format(formats, asked, files[0])]
    is_open = [format_of(file or "") not in set(formats) - {"table"} for file in files]
    if asked is not None and not any(is_open):
        raise UsageError("each output's extension names its format; leave out --format")
    return [
        _choose_format(formats, asked if own else None, file)
        for file, own in zip(files, is_open, strict=True)
    ]


def _choose_format(formats: Sequence[str], asked: str | None, output: str | None) -> str:
    choices = ", ".join(formats)
    if asked is not None:
        if asked.lower() not in formats:
            raise UsageError(f"there is no format {asked!r} here; choose from {choices}")
        return asked.lower()
    implied = format_of(output or "") or formats[0]
    if implied not in formats:
        raise UsageError(f"{output}: the extension names no format; add --format with one of {choices}")
    return implied


def _folded(name: str) -> str:
    """macOS and Windows take names that differ only in case or composition for one file."""
    return unicodedata.normalize("NFC", name).casefold()


def _stem(source: str) -> str:
    return "stdin" if source == STANDARD_STREAM else Path(os.path.abspath(source)).stem


def distinct_stems(sources: Sequence[str]) -> dict[str, str]:
    """Return a unique stem for each input.

    A shared stem gets its folder, else its extension, else a number.
    """

    def choices(source: str) -> tuple[str, ...]:
        path = Path(os.path.abspath(source))
        return _stem(source), f"{path.parent.name}-{path.stem}", path.name

    stems: dict[str, str] = {}
    for rank in range(3):
        wanted = {source: choices(source)[rank] for source in sources if source not in stems}
        counts = Counter(map(_folded, [*stems.values(), *wanted.values()]))
        stems |= {source: stem for source, stem in wanted.items() if counts[_folded(stem)] == 1}
    taken = set(map(_folded, stems.values()))
    for source in sources:
        number = 0
        while source not in stems:
            number += 1
            if _folded(stem := f"{_stem(source)}-{number}") not in taken:
                stems[source] = stem
                taken.add(_folded(stem))
    return stems
