"""What the user must be told when a run ends."""

from collections.abc import Container, Sequence

from vidinpaint.errors import DamagedInputError
from vidinpaint.job.job import Job
from vidinpaint.job.times import clock
from vidinpaint.model import ClipInfo, Listener
from vidinpaint.pipeline.marking import nothing_found
from vidinpaint.report import Report
from vidinpaint.report.subtitles import reading_warnings
from vidinpaint.report.summary import leftovers_warning


def warn_of_unfound(found: Container[str], job: Job, info: ClipInfo, listener: Listener) -> None:
    """For the job as it was before the survey. Finding one of several kinds is no cause for concern."""
    if not any(kind in found for kind in job.auto):
        for kind in job.auto:
            listener.warn(nothing_found(kind, info))


def warn_of_outcome(report: Report, job: Job, info: ClipInfo, listener: Listener) -> None:
    warn_of_unfound(report.frames_by_kind, job, info, listener)
    if not report.frames_changed:
        advice = ": check that masks are white where to remove, and that times are inside the clip" * bool(job.regions)
        listener.warn(f"Nothing was changed{advice}.")
    for each in report.not_followed:
        listener.warn(
            f"The picture changes at {clock(each['time'])} in a way that the output cannot follow ({each['what']}): "
            f"to keep that, repair the part after it by itself, with --trim {each['frame']}f-."
        )
    for warning in reading_warnings(report.subtitles, bool(job.languages)):
        listener.warn(warning)
    if report.leftovers:
        listener.warn(leftovers_warning(report))


def why_not_clean(report: Report) -> str | None:
    """What `--strict` objects to."""
    if count := len(report.leftovers):
        return f"something is left in {count} place{'s' * (count > 1)}"
    return None if report.frames_changed else "nothing was removed"


def refuse_losses(losses: Sequence[str], source: str, target: str, frames: int | None = None) -> None:
    if losses:
        raise DamagedInputError(
            f"{source} is damaged: {'; '.join(loss.rstrip('.') for loss in losses[:3])}. "
            f"{target} covers the {f'{frames} ' if frames else ''}frames that decode; get a sound copy for the rest."
        )
