"""Any supported file to validated batches."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from locowatch.frames.formats import TABLE, can_frames, detect_format, text_lines
from locowatch.frames.j1939 import J1939Decoder, J1939Options
from locowatch.frames.sampler import Sampler
from locowatch.frames.table import read_table
from locowatch.model.batch import Batch, merge
from locowatch.model.errors import InputError
from locowatch.model.signals import Catalogue, builtin_catalogue

BATCH_ROWS = 1_000
_PREVIEW_FRAMES = 10_000


def read_recording(
    path: Path | str,
    *,
    catalogue: Catalogue | None = None,
    rate_hz: float = 1.0,
    j1939: J1939Options | None = None,
    start_ms: int | None = None,
) -> Iterator[Batch]:
    """Batches in time order, none of them empty. A table keeps its own rows, whatever `rate_hz` is.

    `start_ms` shifts the recording so that its first row has that time.
    """
    path = Path(path)
    catalogue = builtin_catalogue() if catalogue is None else catalogue
    format_name = detect_format(path)
    if format_name == TABLE:
        batches = read_table(path, text_lines(path), catalogue)
    else:
        batches = _sample_log(path, format_name, Sampler(rate_hz, catalogue), j1939 or J1939Options())
    return batches if start_ms is None else _shifted(batches, start_ms)


def _sample_log(path: Path, format_name: str, sampler: Sampler, options: J1939Options) -> Iterator[Batch]:
    frames = can_frames(path, format_name, sampler.reject)
    # Choose the sources first, so that the first rows do not come from whichever ECU spoke first.
    preview = list(islice(frames, _PREVIEW_FRAMES))
    scout = J1939Decoder(options, Sampler())
    for time_ms, frame in preview:
        scout.feed(frame, time_ms)
    decoder = J1939Decoder(options, sampler)
    decoder.origins.update(scout.origins)

    # One batch is held back, to carry what is rejected after the last row.
    held = Batch.empty()
    for time_ms, frame in chain(preview, frames):
        decoder.feed(frame, time_ms)
        if sampler.waiting_rows >= BATCH_ROWS:
            if len(held):
                yield held
            held = sampler.take(time_ms)
    last = merge([held, sampler.finish()])
    if not len(last):
        raise InputError(f"{path}: holds CAN frames, but no J1939 parameter or fault that Locowatch knows")
    yield last


def _shifted(batches: Iterator[Batch], start_ms: int) -> Iterator[Batch]:
    shift_ms = None
    for batch in batches:
        if shift_ms is None:
            shift_ms = start_ms - batch.start_ms
        reports = tuple(report._replace(time_ms=report.time_ms + shift_ms) for report in batch.reports)
        yield replace(batch, time_ms=batch.time_ms + shift_ms, reports=reports)
