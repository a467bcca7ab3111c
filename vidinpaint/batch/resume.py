"""`remove` in chunks, one after another in this process."""

from __future__ import annotations

from time import perf_counter
from typing import Unpack

from vidinpaint.api.common import Callbacks, OnProgress, OnWarning, check_outputs
from vidinpaint.api.remove import refuse_losses
from vidinpaint.batch.chunk import repair_chunk
from vidinpaint.batch.finish import finish
from vidinpaint.batch.order import Manner, Order
from vidinpaint.batch.prepare import prepare
from vidinpaint.batch.state import State
from vidinpaint.errors import VidinpaintError
from vidinpaint.job.settings import PathLike, Settings, build_job
from vidinpaint.job.times import Span
from vidinpaint.pipeline.report import Report


def remove_in_chunks(
    source: PathLike,
    target: PathLike,
    *,
    resume: bool = True,
    copy_untouched: bool = False,
    chunk_frames: int | None = None,
    trim: str | None = None,
    overwrite: bool = False,
    report: PathLike | None = None,
    save_masks: PathLike | None = None,
    on_progress: OnProgress | None = None,
    on_warning: OnWarning | None = None,
    **settings: Unpack[Settings],
) -> Report:
    """As `remove`. With `resume`, a run that fails or is stopped leaves its finished chunks for the next."""
    listener = Callbacks(on_progress, on_warning)
    check_outputs([target, report, save_masks], [settings.get("job")])
    manner = Manner(Span.parse(trim) if trim else Span(), copy_untouched, chunk_frames, overwrite)
    order = Order.of(source, target, build_job(settings), manner, save_masks, report)
    state = State(order)
    if why := state.claim():
        listener.warn(f"The saved progress {why}, so the run starts afresh.")
    try:
        result = _run(order, listener)
    except BaseException as error:
        if not resume or (isinstance(error, VidinpaintError) and not state.holds_work()):
            state.remove()
        raise
    else:
        state.remove()
    finally:
        state.release()
    refuse_losses(result, str(source), target)
    return result


def _run(order: Order, listener: Callbacks) -> Report:
    started = perf_counter()
    prepared = prepare(order, listener)
    for warning in prepared.warnings:
        listener.warn(warning)
    done = prepared.frames - sum(prepared.remaining.values())

    def overall(stage: str, frames: int, _: int | None) -> None:
        listener.progress(stage, done + frames, prepared.frames)

    for number, length in prepared.remaining.items():
        repair_chunk(order, number, Callbacks(overall, listener.warn), threaded=True)
        done += length
    report = finish(order, listener, perf_counter() - started)
    for warning in report.warnings:
        listener.warn(warning)
    return report
