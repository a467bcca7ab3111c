"""Keeps what a run's first pass found beside its review page, so that neither a veto nor the editor searches again."""

import shutil
from dataclasses import replace
from pathlib import Path

from vidinpaint.geometry import Rect
from vidinpaint.job.job import OVERLAYS, WEAR, Job
from vidinpaint.job.logo import Logo
from vidinpaint.job.region import Region
from vidinpaint.job.text import readable_json
from vidinpaint.job.times import Span
from vidinpaint.job.track import Finding, Track, Words
from vidinpaint.media.atomic import atomic_file, writing
from vidinpaint.pipeline.marking import bound_to_search
from vidinpaint.pipeline.request import Request, check_outputs
from vidinpaint.report import Report
from vidinpaint.report.subtitles import words_of


def kept_findings(request: Request, surveyed: Job, report: Report, page: Path) -> tuple[Job, Path | None]:
    """The job that repeats the run; and where it is saved, if anything was found."""
    folder, given = page.absolute().with_suffix(".findings"), {each.resolve() for each in request.job.files()}
    made = [each for each in surveyed.regions if isinstance(each, Logo | Track) and each.file.resolve() not in given]
    if not made or request.trim != Span():  # a trial has searched only a part
        return request.job, None
    check_outputs([folder / "job.json", *(folder / each.file.name for each in made)], request.inputs)
    with writing(folder):
        folder.mkdir(exist_ok=True)
    kept: dict[Region, Region] = {}
    for region in made:
        with atomic_file(folder / region.file.name, overwrite=True) as staged:
            shutil.copyfile(region.file, staged)
        moved = replace(region, file=folder / region.file.name)
        kept[region] = bound_to_search(moved, surveyed) if isinstance(moved, Logo) else _listed(moved, report)
    within = surveyed.within if set(surveyed.auto) & set(WEAR) else None
    regions = tuple(kept.get(each, each) for each in surveyed.regions)
    sensitivities = tuple(each for each in surveyed.sensitivities if each.kind not in ("subtitles", "text"))
    job = replace(surveyed, regions=regions, within=within, cues=None, sensitivities=sensitivities)
    with atomic_file(folder / "job.json", overwrite=True) as staged:
        staged.write_text(readable_json(job.to_json(folder)) + "\n", encoding="utf-8")
    return job, folder / "job.json"


def _listed(track: Track, report: Report) -> Track:
    if track.name not in OVERLAYS:
        return track
    words = {each["id"]: words_of(each) for each in report.subtitles}
    findings = tuple(
        Finding(
            each["id"],
            Rect(*each["box"]),
            Span.frames(each["first_frame"], each["last_frame"]),
            words.get(each["id"], Words()),
        )
        for each in report.things
        if each["kind"] == track.name and each["id"]
    )
    return replace(track, findings=findings or None)
