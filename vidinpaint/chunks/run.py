"""`remove` in chunks."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from time import perf_counter

from vidinpaint.budget import Share
from vidinpaint.chunks.chunk import repair_chunk
from vidinpaint.chunks.finish import finish
from vidinpaint.chunks.prepare import Prepared, prepare
from vidinpaint.chunks.processes import Processes
from vidinpaint.chunks.state import PLAN, State
from vidinpaint.chunks.steps import Done, Progress, Step
from vidinpaint.chunks.task import Options, Task
from vidinpaint.errors import VidinpaintError
from vidinpaint.job.job import Job
from vidinpaint.pipeline.callbacks import REPAIRING, Callbacks
from vidinpaint.pipeline.request import Request
from vidinpaint.report import Report


def remove_in_chunks(
    request: Request,
    listener: Callbacks,
    options: Options,
    share: Share,
    resume: bool,
    then: Callable[[Report, Job], None],
) -> Report:
    """With `resume`, a run that fails or is stopped leaves its work for the next, until `then` is done too."""
    task = Task.of(request.source, request.target, request.job, options, request.masks, request.report)
    state = State(task)
    if why := state.claim():
        listener.warn(f"The saved progress {why}, so the run starts afresh.")
    try:
        result = _run(task, share, listener)
        then(result, Job.from_json(state.plan().job, state.path(PLAN)))
    except BaseException as error:
        if not resume or (isinstance(error, VidinpaintError) and not state.holds_work()):
            state.remove()
        raise
    else:
        state.remove()
    finally:
        state.release()
    return result


def _run(task: Task, share: Share, listener: Callbacks) -> Report:
    started = perf_counter()
    prepared = prepare(task, listener)
    for warning in prepared.warnings:
        listener.warn(warning)
    if min(share.workers, len(prepared.remaining)) > 1:
        _on_workers(task, prepared, share, listener)
    else:
        _in_turn(task, prepared, listener)
    report = finish(task, listener, perf_counter() - started)
    for warning in report.warnings:
        listener.warn(warning)
    return report


def _in_turn(task: Task, prepared: Prepared, listener: Callbacks) -> None:
    done = prepared.frames - sum(prepared.remaining.values())

    def overall(stage: str, frames: int, total: int | None) -> None:
        listener.progress(stage, *((done + frames, prepared.frames) if stage == REPAIRING else (frames, total)))

    for number, length in prepared.remaining.items():
        repair_chunk(task, number, Callbacks(overall, listener.warn))
        done += length


def _on_workers(task: Task, prepared: Prepared, share: Share, listener: Callbacks) -> None:
    to_do: dict[object, int] = dict(prepared.remaining.items())  # frames, by chunk
    with closing(Processes(*share, expected=len(to_do))) as workers:
        for number in prepared.remaining:
            workers.start(Step(0, task, number))
        while to_do:
            match workers.next_event():
                case Done(_, VidinpaintError() as error):
                    raise error
                case Done(step, _):
                    del to_do[step.name]
                case Progress(Step(name=int(number)), frames):
                    to_do[number] = prepared.remaining[number] - frames
            listener.progress(REPAIRING, prepared.frames - sum(to_do.values()), prepared.frames)
