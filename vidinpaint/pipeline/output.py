"""The last stage: writes repaired frames, and adds them to the report."""

from collections.abc import Iterable

from vidinpaint.masks.export import MaskExport
from vidinpaint.model import Frame, Listener, Sink
from vidinpaint.pipeline.callbacks import REPAIRING
from vidinpaint.pipeline.timing import StageClock
from vidinpaint.repair.stage import Repair
from vidinpaint.report.builder import ReportBuilder


def write_frames(
    frames: Iterable[tuple[Frame, list[Repair]]],
    sink: Sink,
    builder: ReportBuilder,
    export: MaskExport | None,
    clock: StageClock,
    listener: Listener,
    total: int | None,
) -> None:
    listener.progress(REPAIRING, 0, total)
    for done, (frame, repairs) in enumerate(frames, 1):
        with clock.running("write"):
            sink.write(frame)
            if export:
                export.add(frame)
        builder.add(frame, repairs)
        listener.progress(REPAIRING, done, total)
    with clock.running("write"):
        sink.finish()
