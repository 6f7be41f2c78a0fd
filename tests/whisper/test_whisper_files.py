"""Getting the model: once, whole, and with one line when it cannot be had."""

import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from export_support import run_here, run_process
from words_support import MODEL

from medley import ModelError
from medley.jit.librosa import import_librosa
from medley.whisper.files import model_folder, model_name
from medley.whisper.spectrogram import mel_filters


@pytest.fixture(scope="module")
def checkpoint():
    from huggingface_hub import hf_hub_download

    names = ("config.json", "generation_config.json", "tokenizer.json", "model.safetensors")
    return [Path(hf_hub_download(MODEL, name)) for name in names][-1].parent


@pytest.fixture
def hub(checkpoint):
    """A hub on loopback. It cuts the weights short while `is_failing`."""

    class Hub(BaseHTTPRequestHandler):
        is_failing, requests = False, 0

        def do_HEAD(self):
            Hub.requests += 1
            file = checkpoint / self.path.rpartition("/")[2]
            self.send_response(200 if file.is_file() else 404)
            self.send_header("X-Repo-Commit", "a" * 40)
            self.send_header("ETag", f'"{file.name.encode().hex():0>40.40}"')
            self.send_header("Content-Length", str(file.stat().st_size if file.is_file() else 0))
            self.end_headers()

        def do_GET(self):
            if not (file := checkpoint / self.path.rpartition("/")[2]).is_file():
                self.do_HEAD()
                return
            Hub.requests += 1
            first = int(self.headers.get("Range", "bytes=0-").removeprefix("bytes=").partition("-")[0])
            is_cut = Hub.is_failing and self.path.endswith("safetensors")
            self.send_response(206 if first else 200)
            self.end_headers()
            self.wfile.write(file.read_bytes()[first : 1000 if is_cut else None])

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        Hub.address = f"http://127.0.0.1:{server.server_port}"
        yield Hub
        server.shutdown()


def test_a_broken_download_is_one_line_and_the_next_run_mends_it(hub, tmp_path):
    variables = {
        "HF_ENDPOINT": hub.address,
        "HF_HOME": str(tmp_path / "hub"),
        "XDG_CACHE_HOME": str(tmp_path),
    }
    variables |= {"MEDLEY_WORDS_MODEL": "ours/whisper", "NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}
    (tmp_path / "songs").mkdir()

    def add(*options):
        arguments = "index", "add", tmp_path / "songs", "-i", tmp_path / "refs", *options
        return run_process(*arguments, env=os.environ | variables, text=True)

    assert (add().returncode, hub.requests) == (0, 0)
    hub.is_failing = True
    failed = add("--transcribe")
    notice, error = failed.stderr.splitlines()
    assert (failed.returncode, notice) == (1, "Downloading ours/whisper; later runs need no network.")
    assert error.startswith("error: ours/whisper: cannot be downloaded")
    hub.is_failing = False
    assert add("--transcribe").returncode == 0
    hub.requests = 0
    assert (add("--transcribe").stderr, hub.requests) == ("", 0)


def test_a_folder_is_converted_once(checkpoint, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    stages = []
    kept = model_folder(checkpoint, lambda stage, *_: stages.append(stage))
    assert model_folder(checkpoint, lambda stage, *_: stages.append(stage)) == model_folder(kept) == kept
    assert stages == ["converting the model"]
    assert (kept / "model.bin").stat().st_size < (checkpoint / "model.safetensors").stat().st_size / 3


def test_a_wrong_folder_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    with pytest.raises(ModelError, match="missing: no such folder"):
        model_folder(tmp_path / "missing")
    with pytest.raises(ModelError, match=r"needs tokenizer\.json"):
        model_folder(tmp_path)
    for name in ("config.json", "tokenizer.json", "model.safetensors"):
        (tmp_path / name).write_text(json.dumps({}))
    with pytest.raises(ModelError, match="is damaged, or is no Whisper model"):
        model_folder(tmp_path)
    assert not list((tmp_path / "cache").rglob("model.bin"))


def test_the_option_overrides_the_variable(monkeypatch):
    monkeypatch.setenv("MEDLEY_WORDS_MODEL", "small")
    assert (model_name(None), model_name("ours/whisper")) == ("openai/whisper-small", "ours/whisper")


def test_a_missing_extra_is_one_line(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("medley.whisper.files.find_spec", lambda name: None)
    outcome = run_here(capsys, "identify", "a.wav", "b.wav", "-i", tmp_path, "--words")
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert "pip install 'medley-identify[words]'" in outcome.err
    assert run_here(capsys, "match", "a.wav", "-i", tmp_path, "--words-model", "base").status == 2


def test_no_process_loads_both_runtimes_of_openmp(demo):
    script = (
        "import sys, medley.live, medley.library.words as words, medley.library.folders.files as files\n"
        "assert 'ctranslate2' not in sys.modules\n"
        "[file] = files.find_files(sys.argv[1:2])\n"
        "words.analyse_song(file, False, sys.argv[2], words.WordSources(), {})\n"
        "assert 'faiss' not in sys.modules\n"
    )
    from medley.library.recipe import current_recipe

    song = next(demo.songs.glob("*.wav"))
    subprocess.run([sys.executable, "-c", script, song, str(current_recipe())], check=True)


@pytest.mark.parametrize("bands", [80, 128])
def test_the_filters_are_librosas(bands):
    expected = import_librosa().filters.mel(sr=16000, n_fft=400, n_mels=bands)
    np.testing.assert_allclose(mel_filters(bands), expected, atol=1e-7)
