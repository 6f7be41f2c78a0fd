"""Find a Whisper model: in a folder, in the user's cache, or on the Hugging Face hub."""

import hashlib
import os
import re
import shutil
import tempfile
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from medley.errors import MedleyError, ModelError
from medley.files import CACHE_VARIABLE, StrPath, cache_folder
from medley.results import Progress
from medley.whisper.layout import CHECKPOINTS, CONFIG, CONVERTED, GENERATION, TOKENIZER
from medley.workers.process import Task, Worker

DEFAULT_MODEL = "openai/whisper-base"
MODEL_VARIABLE = "MEDLEY_WORDS_MODEL"
DOWNLOADING_STAGE = "downloading the model"
_EXTRA = ("ctranslate2", "huggingface_hub", "safetensors", "tokenizers")
_SIZE = re.compile(r"(tiny|base|small|medium|large)[\w.-]*")
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_HASH_LETTERS = 12
_OTHER_MODEL = f"name a Whisper model such as {DEFAULT_MODEL}, or its folder, with --words-model"


def model_name(name: StrPath | None) -> str:
    """Return the hub's name or the folder's absolute path, which means the same on a cluster's workers."""
    name = os.fspath(name or os.environ.get(MODEL_VARIABLE) or DEFAULT_MODEL)
    if os.path.isdir(folder := os.path.expanduser(name)):
        return os.path.abspath(folder)
    return f"openai/whisper-{name}" if _SIZE.fullmatch(name) else name


def model_folder(name: StrPath | None, progress: Progress | None = None) -> Path:
    """Return the folder of the model in CTranslate2's format. Only the first call needs the network."""
    if missing := [package for package in _EXTRA if find_spec(package) is None]:
        raise ModelError(f"hearing words needs {missing[0]}; run: pip install 'medley-identify[words]'")
    name = model_name(name)
    if is_folder := os.path.isdir(name):
        if not Path(name, TOKENIZER).is_file() or not _weights(Path(name)):
            raise ModelError(f"{name}: needs {TOKENIZER} and {CHECKPOINTS} or {CONVERTED}; {_OTHER_MODEL}")
        if Path(name, CONVERTED).is_file():
            return Path(name)
    elif not _HUB_NAME.fullmatch(name):
        raise ModelError(f"{name}: no such folder; {_OTHER_MODEL}")
    # A folder's weights may be replaced under the same name.
    stamps = (
        [(one.stat().st_size, one.stat().st_mtime_ns) for one in _weights(Path(name))] if is_folder else []
    )
    mark = hashlib.sha256(ascii((name, stamps)).encode()).hexdigest()[:_HASH_LETTERS]
    kept = Path(cache_folder(), "whisper", f"{re.sub('[^A-Za-z0-9.]+', '-', Path(name).name)[:40]}-{mark}")
    if not (kept / CONVERTED).is_file():
        _keep(name, kept, progress or (lambda stage, done, total: None))
    return kept


def _weights(folder: Path) -> list[Path]:
    return [
        one for pattern in (CONVERTED, CHECKPOINTS) for one in sorted(folder.glob(pattern)) if one.is_file()
    ]


def _keep(name: str, kept: Path, progress: Progress) -> None:
    """The folder appears whole or not at all, so a later run never trusts an interrupted one."""
    try:
        kept.parent.mkdir(parents=True, exist_ok=True)
        source = Path(name) if os.path.isdir(name) else _download(name, progress)
        progress("converting the model", 0, 0)
        with tempfile.TemporaryDirectory(".part", ".", kept.parent) as drafts, closing(Worker()) as worker:
            (draft := Path(drafts, kept.name)).mkdir()
            if isinstance(
                error := worker.run(Task(name, _convert, (name, source, draft))).value, MedleyError
            ):
                raise error
            if not (kept / CONVERTED).is_file():  # another process may have been quicker
                shutil.rmtree(kept, ignore_errors=True)
                draft.rename(kept)
    except OSError as error:
        if not (kept / CONVERTED).is_file():
            raise _unwritable(kept.parent, error) from error


def _convert(name: str, source: Path, target: Path) -> None:
    from medley.whisper.convert import convert

    try:
        if (source / CONVERTED).is_file():
            shutil.copytree(source, target, dirs_exist_ok=True)
        else:
            convert(source, target)
    except Exception as error:  # safetensors has its own kind
        if isinstance(error, OSError) and not isinstance(error, FileNotFoundError):
            raise _unwritable(target.parents[1], error) from error
        cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        raise ModelError(f"{name}: is damaged, or is no Whisper model ({cause}); {_OTHER_MODEL}") from error


def _unwritable(folder: Path, error: OSError) -> ModelError:
    return ModelError(
        f"{folder}: the model cannot be kept here ({error.strerror}); "
        f"free some space, or set {CACHE_VARIABLE} to a writable folder"
    )


def _download(name: str, progress: Progress) -> Path:
    """Return the model's folder in the hub's own cache, which other programs share."""
    import json

    from huggingface_hub import errors, hf_hub_download, logging
    from tqdm import tqdm

    class Bar(tqdm):
        def __init__(self, *arguments: Any, total: float = 0, initial: float = 0, **_: Any) -> None:
            super().__init__(total=total, initial=initial, disable=True)

        def update(self, n: float | None = 1) -> None:
            self.n += n or 0
            progress(DOWNLOADING_STAGE, self.n, self.total or 0)

    def fetched(file: str) -> Path:
        return Path(hf_hub_download(name, file, tqdm_class=Bar))

    def has(file: str) -> bool:
        try:
            return fetched(file).is_file()
        except errors.RemoteEntryNotFoundError:
            return False

    verbosity = logging.get_verbosity()
    logging.set_verbosity_error()  # each retry would print a line
    try:
        folder = fetched(CONFIG).parent
        fetched(TOKENIZER)
        settings = json.loads((folder / CONFIG).read_bytes())
        if "lang_ids" in settings:  # it is converted already
            any(map(has, ("vocabulary.json", "vocabulary.txt")))
            fetched(CONVERTED)
        elif settings.get("model_type") == "whisper":
            has(GENERATION)
            fetched(CHECKPOINTS.replace("*", ""))
        else:
            raise ModelError(f"{name}: is no Whisper model; {_OTHER_MODEL}")
        return folder
    except ModelError:
        raise
    except (
        errors.RepositoryNotFoundError,
        errors.RemoteEntryNotFoundError,
        errors.HFValidationError,
    ) as error:
        raise ModelError(
            f"{name}: is no folder, and no model on the Hugging Face hub; {_OTHER_MODEL}"
        ) from error
    except Exception as error:  # the hub's client has changed its library of HTTP errors twice
        cause = error.strerror if isinstance(error, OSError) and error.strerror else "no whole answer"
        raise ModelError(
            f"{name}: cannot be downloaded from the Hugging Face hub ({cause}); check the name and the "
            "network and run the command again, or name the model's folder with --words-model"
        ) from error
    finally:
        logging.set_verbosity(verbosity)
