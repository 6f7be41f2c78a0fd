"""Convert a Whisper checkpoint of the Hugging Face hub to CTranslate2's format, in 8 bits and without torch.

CTranslate2's own converter loads the model with torch, which is several gigabytes to install.
"""

import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
from ctranslate2.specs import WhisperSpec
from safetensors import safe_open

from medley.whisper.layout import CHECKPOINTS, CONFIG, GENERATION, TOKENIZER

_QUANTIZATION = "int8"
_TIMESTAMP_STEP = 0.02


class _Checkpoint:
    """It reads one tensor at a time, so that the whole model is never in memory in 32 bits."""

    def __init__(self, folder: Path) -> None:
        self._files: dict[str, Path] = {}
        for path in sorted(folder.glob(CHECKPOINTS)):
            with safe_open(path, "numpy") as file:
                self._files |= dict.fromkeys(file.keys(), path)

    def __getitem__(self, name: str) -> np.ndarray:
        with safe_open(self._files[f"model.{name}"], "numpy") as file:
            return file.get_tensor(f"model.{name}").astype(np.float32, copy=False)

    def linear(self, spec: Any, *names: str) -> None:
        """Stack the named layers into one. A key's layer has no bias."""
        weights = [self[f"{name}.weight"] for name in names]
        spec.weight = np.concatenate(weights)
        spec.bias = np.concatenate(
            [
                self[f"{name}.bias"] if f"model.{name}.bias" in self._files else np.zeros_like(weight[:, 0])
                for name, weight in zip(names, weights, strict=True)
            ]
        )
        _quantize(spec)

    def norm(self, spec: Any, name: str) -> None:
        spec.gamma, spec.beta = self[f"{name}.weight"], self[f"{name}.bias"]


def convert(source: Path, target: Path) -> None:
    """Write the model of the folder `source` into the empty folder `target`."""
    config, checkpoint = _read_json(source / CONFIG), _Checkpoint(source)
    spec = WhisperSpec(
        *(
            config[f"{half}_{size}"]
            for half in ("encoder", "decoder")
            for size in ("layers", "attention_heads")
        )
    )
    # The embeddings are the largest tensor, so they come while memory is still empty.
    spec.decoder.embeddings.weight = checkpoint["decoder.embed_tokens.weight"]
    _quantize(spec.decoder.embeddings)
    spec.decoder.projection.weight = spec.decoder.embeddings.weight
    spec.decoder.projection.weight_scale = spec.decoder.embeddings.weight_scale
    checkpoint.linear(spec.encoder.conv1, "encoder.conv1")
    checkpoint.linear(spec.encoder.conv2, "encoder.conv2")
    _fill_half(checkpoint, spec.encoder, "encoder")
    _fill_half(checkpoint, spec.decoder, "decoder")
    spec.register_vocabulary(_vocabulary(_read_json(source / TOKENIZER), config["vocab_size"]))
    settings = config | (_read_json(source / GENERATION) if (source / GENERATION).exists() else {})
    spec.config.suppress_ids = settings.get("suppress_tokens") or []
    spec.config.suppress_ids_begin = settings.get("begin_suppress_tokens") or []
    spec.config.lang_ids = sorted(settings.get("lang_to_id", {}).values())
    spec.config.alignment_heads = settings.get("alignment_heads") or _later_heads(config)
    spec.validate()
    spec.optimize()
    spec.save(str(target))
    shutil.copyfile(source / TOKENIZER, target / TOKENIZER)


def _fill_half(checkpoint: _Checkpoint, spec: Any, half: str) -> None:
    spec.position_encodings.encodings = checkpoint[f"{half}.embed_positions.weight"]
    checkpoint.norm(spec.layer_norm, f"{half}.layer_norm")
    for number, layer in enumerate(spec.layer):
        name = f"{half}.layers.{number}"
        _fill_attention(checkpoint, layer.self_attention, f"{name}.self_attn", ("qkv", ["out"]))
        if half == "decoder":
            _fill_attention(checkpoint, layer.attention, f"{name}.encoder_attn", ("q", "kv", ["out"]))
        checkpoint.norm(layer.ffn.layer_norm, f"{name}.final_layer_norm")
        checkpoint.linear(layer.ffn.linear_0, f"{name}.fc1")
        checkpoint.linear(layer.ffn.linear_1, f"{name}.fc2")


def _fill_attention(checkpoint: _Checkpoint, spec: Any, name: str, groups: tuple[Any, ...]) -> None:
    """CTranslate2 keeps each group of projections as one layer."""
    checkpoint.norm(spec.layer_norm, f"{name}_layer_norm")
    for linear, group in zip(spec.linear, groups, strict=True):
        checkpoint.linear(linear, *(f"{name}.{part}_proj" for part in group))


def _quantize(spec: Any) -> None:
    spec.validate()
    spec.optimize(_QUANTIZATION)


def _vocabulary(tokenizer: dict[str, Any], size: int) -> list[str]:
    """Older tokenizers lack the timestamps, which come last."""
    ids = tokenizer["model"]["vocab"] | {token["content"]: token["id"] for token in tokenizer["added_tokens"]}
    tokens = sorted(ids, key=ids.__getitem__)
    return tokens + [f"<|{step * _TIMESTAMP_STEP:.2f}|>" for step in range(size - len(tokens))]


def _later_heads(config: dict[str, Any]) -> list[tuple[int, int]]:
    """The decoder's later half follows the time best, if the model does not say which heads do."""
    layers, heads = config["decoder_layers"], config["decoder_attention_heads"]
    return [(layer, head) for layer in range(layers // 2, layers) for head in range(heads)]


def _read_json(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text(encoding="utf-8"))
