"""Run Whisper: transcribe a window of sound, and say how well any given words fit it."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from medley.errors import ModelError
from medley.lyrics.sounds import UNSPACED
from medley.lyrics.types import Word
from medley.whisper.layout import LONGEST_SECONDS, SAMPLE_RATE, TOKENIZER
from medley.whisper.spectrogram import FRAMES_A_SECOND, log_mel
from medley.whisper.types import Draft, Hearing

BEAM = 4
"""A beam finds more of the words than a greedy search, and its other hearings are queries too."""
_TOKENS_A_SECOND = 7
_LONGEST_REPEAT = 4
"""No run of this many tokens is written twice, which ends Whisper's loops."""
_MOST_TOKENS = 440
_PADDING_SECONDS = 1
"""Whisper was trained on 30 s. It hears a shorter window as well, and sooner, if some silence follows."""
_LEVEL = 0.3
"""Each window is brought to this RMS level, since Whisper misses the words of quiet music."""
_STEP_SECONDS = 2 / FRAMES_A_SECOND
_LEAST_CHANCE = 1e-9
_ENDS_A_WORD = re.compile(rf"[{UNSPACED}]\Z")


class Whisper:
    def __init__(self, folder: Path, threads: int) -> None:
        import ctranslate2
        from tokenizers import Tokenizer

        try:
            self._model = ctranslate2.models.Whisper(
                str(folder), compute_type="auto", inter_threads=threads, intra_threads=1
            )
            tokenizer: Any = Tokenizer.from_file(str(folder / TOKENIZER))
        except Exception as error:  # the tokenizer raises nothing narrower
            cause = str(error).partition("\n")[0]
            raise ModelError(
                f"{folder}: the model cannot be loaded ({cause}); delete this folder or name another"
            ) from error
        self._tokenizer = tokenizer.compile() if hasattr(tokenizer, "compile") else tokenizer  # from 1.0 on
        self._storage = ctranslate2.StorageView.from_array
        self._end = self._tokenizer.token_to_id("<|endoftext|>")
        self._silence = self._encode(np.zeros(0, np.float32))

    def hear(self, samples: np.ndarray) -> Hearing:
        """Transcribe up to 30 s."""
        level = samples.std() if len(samples) else 0
        states = self._encode(samples * (_LEVEL / level) if level else samples)
        seconds, encoded = len(samples) / SAMPLE_RATE, self._storage(states)
        language = self._model.detect_language(encoded)[0][0][0] if self._model.is_multilingual else ""
        prompt = [*self._prompt(language), self._tokenizer.token_to_id("<|notimestamps|>")]
        [found] = self._model.generate(
            encoded,
            [prompt],
            beam_size=BEAM,
            num_hypotheses=BEAM,
            no_repeat_ngram_size=_LONGEST_REPEAT,
            max_length=min(_MOST_TOKENS, 2 * (len(prompt) + round(_TOKENS_A_SECOND * seconds))),
        )
        texts = [
            self._tokenizer.decode([one for one in ids if one < self._end]) for ids in found.sequences_ids
        ]
        hearing = Hearing(states, seconds, language, tuple(dict.fromkeys(texts)))
        return hearing._replace(words=self.force(hearing, Draft("", texts[0], "")))

    def force(self, hearing: Hearing, draft: Draft) -> tuple[Word, ...]:
        """Return the words of the draft's passage, as likely and as timed as they are in the window."""
        before, passage, after = map(self._tokens, draft)
        tokens, prompt = [*before, *passage, *after][:_MOST_TOKENS], self._prompt(hearing.language)
        if not (passage := tokens[len(before) :][: len(passage)]):
            return ()
        heard, unheard = (
            self._model.align(self._storage(states), prompt, [own], round(seconds * FRAMES_A_SECOND))[0]
            for states, own, seconds in (
                (hearing.states, tokens, hearing.seconds),
                (self._silence, before + passage, _PADDING_SECONDS),
            )
        )
        doubt, surprisal = (
            -np.log(np.maximum(one.text_token_probs, _LEAST_CHANCE)) for one in (heard, unheard)
        )
        numbers, steps = np.array(heard.alignments).T
        times = (
            steps[numbers.searchsorted(np.arange(len(tokens) + 1)).clip(max=len(steps) - 1)] * _STEP_SECONDS
        )
        words, first = [], len(before)
        for text, count in self._words(passage):
            own = slice(first, first := first + count)
            words.append(
                Word(
                    text,
                    *map(float, (times[own.start], times[own.stop], surprisal[own].sum(), doubt[own].sum())),
                )
            )
        return tuple(words)

    def _encode(self, samples: np.ndarray) -> np.ndarray:
        seconds = min(LONGEST_SECONDS, -(-len(samples) // SAMPLE_RATE) + _PADDING_SECONDS)
        padded = np.pad(samples, (0, seconds * SAMPLE_RATE))[: seconds * SAMPLE_RATE]
        features = log_mel(padded, self._model.n_mels)[None]
        return np.array(self._model.encode(self._storage(features), to_cpu=True))

    def _prompt(self, language: str) -> list[int]:
        names = ["<|startoftranscript|>", *([language, "<|transcribe|>"] if language else [])]
        return [self._tokenizer.token_to_id(name) for name in names]

    def _tokens(self, text: str) -> list[int]:
        """A sheet may spell out one of Whisper's own marks, which must not act as one."""
        return [one for one in self._tokenizer.encode(text, add_special_tokens=False).ids if one < self._end]

    def _words(self, tokens: Sequence[int]) -> list[tuple[str, int]]:
        """Return each word with its number of tokens. A character may take several."""
        groups: list[list[int]] = []
        for token in tokens:
            decode = self._tokenizer.decode
            if not groups or decode([token]).startswith(" ") or _ENDS_A_WORD.search(decode(groups[-1])):
                groups.append([])
            groups[-1].append(token)
        return [(self._tokenizer.decode(group), len(group)) for group in groups]


@cache
def load(folder: Path, threads: int = 1) -> Whisper:
    return Whisper(folder, threads)
