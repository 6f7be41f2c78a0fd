"""Annotation formats over labelled spans: lab, Audacity and JAMS."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from medley import __version__
from medley.export.text import one_line, to_json

JAMS_VERSION = "0.3.4"
EMPTY_LABEL = "-"


@dataclass(frozen=True)
class Label:
    """A named span in seconds; an instant has `end == start`."""

    start: float
    end: float
    text: str
    confidence: float | None = None


class Annotation(NamedTuple):
    labels: Iterable[Label]
    namespace: str = "segment_open"
    sandbox: Mapping[str, Any] | None = None
    """Extra data for which the namespace has no place."""


def to_lab(labels: Iterable[Label]) -> str:
    """Return lines that `mir_eval.io.load_labeled_intervals` reads."""
    return "".join(f"{label.start:.3f}\t{label.end:.3f}\t{_text(label)}\n" for label in labels)


def to_audacity(labels: Iterable[Label]) -> str:
    """Return a label track for Audacity's File > Import > Labels."""
    return "".join(f"{label.start:.6f}\t{label.end:.6f}\t{_text(label)}\n" for label in labels)


def to_jams(
    labels: Iterable[Label],
    *,
    source: str,
    duration: float,
    namespace: str = "segment_open",
    sandbox: Mapping[str, Any] | None = None,
    more: Iterable[Annotation] = (),
) -> str:
    """Return a JAMS document with an annotation of these labels, and the annotations in `more`."""
    annotations = [_annotation(one, duration) for one in (Annotation(labels, namespace, sandbox), *more)]
    metadata = {"title": one_line(source), "duration": duration, "jams_version": JAMS_VERSION}
    return to_json({"file_metadata": metadata, "annotations": annotations, "sandbox": {}})


def _annotation(annotation: Annotation, duration: float) -> dict[str, Any]:
    labels, namespace, sandbox = annotation
    observations = [
        {
            "time": round(label.start, 6),
            "duration": round(label.end - label.start, 6),
            "value": label.text,
            "confidence": label.confidence,
        }
        for label in labels
    ]
    return {
        "namespace": namespace,
        "time": 0.0,
        "duration": duration,
        "annotation_metadata": {"annotation_tools": f"medley {__version__}", "data_source": "program"},
        "data": observations,
        "sandbox": dict(sandbox or {}),
    }


def _text(label: Label) -> str:
    return one_line(label.text) or EMPTY_LABEL
