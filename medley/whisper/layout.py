"""The files of a Whisper model's folder, and the sound that the model takes."""

CONFIG, GENERATION, TOKENIZER = "config.json", "generation_config.json", "tokenizer.json"
CHECKPOINTS = "model*.safetensors"
CONVERTED = "model.bin"
"""This file holds the weights in CTranslate2's format."""
SAMPLE_RATE = 16_000
LONGEST_SECONDS = 30
