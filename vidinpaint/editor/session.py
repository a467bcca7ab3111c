"""One run of the editor: what the page can ask for, apart from how it asks."""

from __future__ import annotations

from base64 import b64decode
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import fields as dataclass_fields
from dataclasses import replace
from functools import partial
from pathlib import Path
from secrets import token_hex
from typing import Any

from vidinpaint.api.frame import export_frame, mask_beside
from vidinpaint.editor import pictures, work
from vidinpaint.editor.command_line import as_flags, command_line, typed
from vidinpaint.editor.documents import Documents
from vidinpaint.editor.frames import CachedClip
from vidinpaint.editor.previews import Previews
from vidinpaint.editor.tasks import Tasks, Watcher
from vidinpaint.editor.wording import without_flags
from vidinpaint.editor.workspace import Workspace
from vidinpaint.errors import OutputError, RequestError
from vidinpaint.geometry import Rect
from vidinpaint.job.fields import Fields
from vidinpaint.job.follow import Follow
from vidinpaint.job.job import Job
from vidinpaint.job.plate import Plate
from vidinpaint.job.region import Region
from vidinpaint.job.times import Moment
from vidinpaint.media import open_clip
from vidinpaint.media.listing import IMAGE_TYPES, image_type
from vidinpaint.pipeline.plates import read_plate
from vidinpaint.pipeline.request import check_outputs
from vidinpaint.repair.spatial.registry import all_methods

Json = dict[str, Any]

_LONGEST_LOOP = 120  # frames


class Session:
    def __init__(self, source: str | Path, job_path: str | Path | None = None) -> None:
        if str(source) == "-":
            raise RequestError("The editor jumps around in its input, which a pipe does not allow: give a file.")
        self._source, self._opening = Path(source).absolute(), Watcher()
        with ExitStack() as stack:
            workspace = Workspace(self._source, Path(job_path) if job_path else None)
            self.workspace = stack.enter_context(closing(workspace))
            self._uncached = open_clip(Path(source), fps=workspace.first_job.output.fps, listener=self._opening)
            self.clip = stack.enter_context(closing(CachedClip(self._uncached)))
            if not self.clip.info.seekable:
                raise RequestError(f"The editor cannot jump around in '{source}': save it to a file first.")
            self._count = len(self.clip.frame_times())
            self._documents = Documents(workspace, self.clip.info)
            self._saved = self._documents.opened(workspace.first_job)
            self.previews = Previews(self.clip, self._uncached, workspace)
            self.tasks = stack.enter_context(closing(Tasks()))
            stack.callback(self.previews.interrupt)
            self.close = stack.pop_all().close
        self._run = token_hex(8)

    def describe(self) -> Json:
        info, workspace = self.clip.info, self.workspace
        suffix = "" if workspace.is_folder else workspace.subject.suffix
        return {
            "run": self._run,
            "name": workspace.subject.name,
            "stem": workspace.stem,
            "kind": info.kind,
            "size": info.shown_size,
            "aspect": float(info.shown_pixel_aspect),
            "rate": float(info.rate),
            "times": [round(time, 6) for time in self.clip.frame_times()],
            "methods": _describe_methods(),
            "document": self._saved,
            "names": {
                "job": workspace.job_path.name,
                "render": workspace.free_name(f"{workspace.stem}-clean", suffix),
                "mask": workspace.free_name(f"{workspace.stem}-mask", ".png"),
                "masks": workspace.free_name(f"{workspace.stem}-masks", ""),
                "subtitles": workspace.free_name(workspace.stem, ".srt"),
            },
            "video_suffixes": workspace.video_suffixes,
            "job_exists": workspace.job_path.exists(),
            "warnings": self._opening.warnings,
        }

    def frame(self, index: int, exact: bool) -> bytes:
        return pictures.frame_image(self.clip.frame(self._in_clip(index)).picture, self.clip.info, exact)

    def thumbnail(self, index: int) -> bytes:
        frame = self.clip.glimpse(self._in_clip(index))
        return pictures.thumbnail(frame.picture, self.clip.info) if frame else b""

    def colour(self, request: Fields) -> Json:
        """A pixel as a colour key will see it, which the page's compressed copy is not."""
        x, y = (request.need(key, request.whole(key)) for key in "xy")
        rect = self.clip.info.to_stored(Rect(x, y, 1, 1))
        if not rect.area:
            raise RequestError("That point is outside the picture: click on the colour to remove.")
        return {"colour": self.clip.frame(self._index(request)).picture.rgb8(rect).tobytes().hex()}

    def preview(self, request: Fields) -> Json:
        show = self.previews.refined if request.flag("refined") else self.previews.draft
        return show(self._documents.job_of(request), self._index(request))

    def loop(self, request: Fields) -> Json:
        job, first = self._documents.job_of(request), self._index(request)
        wanted = range(first, min(self._count, first + max(1, min(request.whole("count") or 1, _LONGEST_LOOP))))
        self.previews.interrupt()
        return self.tasks.start(
            "loop", "Preparing the loop", lambda watcher: {"patches": self.previews.stretch(job, wanted, watcher)}
        )

    def detect(self, request: Fields) -> Json:
        job, kind = self._documents.job_of(request), request.need("kind", request.text("kind"))
        search = Job(
            auto=(kind,),
            within=request.rect("area"),
            sensitivity=job.sensitivity,
            cues=job.cues,
            languages=job.languages,
        )
        search = replace(search, sensitivities=tuple(each for each in job.sensitivities if each.kind in (None, kind)))
        title = f"Looking for {'logos' if kind == 'logo' else kind}"
        return self.tasks.start(
            f"detect {kind}", title, lambda watcher: work.detect(search, self._uncached, self.workspace, watcher)
        )

    def follow(self, request: Fields) -> Json:
        mark = Follow(request.need("box", request.rect("box")), Moment.frame(self._index(request)))
        return self._reshape(request, "Following the mark", partial(work.follow, mark, self._uncached))

    def tighten(self, request: Fields) -> Json:
        box, index = request.need("box", request.rect("box")), self._index(request)
        return self._reshape(request, "Finding the mark's shape", partial(work.tighten, box, index, self.clip))

    def shot(self, request: Fields) -> Json:
        item, index = request.whole("item"), self._index(request)
        return self.tasks.start(
            "shot",
            "Finding the cuts",
            lambda watcher: {"item": item, "shot": work.shot(self._uncached, index, watcher)},
        )

    def subtitles(self, request: Fields) -> Json:
        target = self.workspace.claim(self.workspace.home, self._name(request))
        count = work.export_subtitles(self._documents.job_of(request), self.clip, target)
        self.workspace.own(target)
        return {"name": target.name, "count": count}

    def export_frame(self, request: Fields) -> Json:
        job, index, workspace = self._documents.job_of(request), self._index(request), self.workspace
        target = workspace.claim(workspace.home, self._name(request))
        files = (target, workspace.claim(workspace.home, mask_beside(target).name))

        def run(watcher: Watcher) -> Json:
            export_frame(self._source, target, at=f"{index}f", overwrite=True, job=job, on_progress=watcher.progress)
            for file in files:
                workspace.own(file)
            return {"name": target.name}

        return self.tasks.start("export", f"Exporting {target.name}", run)

    def plate(self, request: Fields) -> Json:
        """Takes a retouched frame, if it fits."""
        job, stem = self._documents.job_of(request), self.workspace.scratch_stem()
        suffix = Path(self._name(request)).suffix.lower()
        plate = Plate(
            Moment.frame(index := self._index(request)),
            stem.with_name(f"{stem.name}.plate{index}{suffix if suffix in IMAGE_TYPES else ''}"),
        )
        assert plate.image
        plate.image.write_bytes(b64decode(request.need("data", request.get("data", str, "text"))))
        read_plate(plate, job, self._uncached)
        return plate.to_json(self.workspace.job_folder)

    def keep_draft(self, request: Fields) -> Json:
        kept = request.need("work", request.get("work", dict, "an object"))
        return self.workspace.keep_draft(request.whole("revision") or 0, kept, bool(request.flag("unsaved")))

    def load(self, request: Fields) -> Json:
        place = f"The job {request.text('name') or ''}".strip()
        data = request.need("data", request.get("data", str, "text"))  # a character for each byte
        job = Job.from_bytes(data := data.encode("latin-1", "replace"), self.workspace.job_folder, place)
        is_own, warnings = self.workspace.adopt(request.text("name") or "", data, job), job.warnings()
        return {"document": self._documents.opened(job), "is_own": is_own, "warnings": [*map(without_flags, warnings)]}

    def save(self, request: Fields) -> Json:
        job = self._documents.job_of(request)
        path = self._documents.save(job, self._name(request))
        self._saved = {key: request.data.get(key) for key in ("job", "barriers")}
        return {"name": path.name}

    def command(self, request: Fields) -> Json:
        job = self._documents.job_of(request)
        lasting = not any(path.resolve().is_relative_to(self.workspace.scratch) for path in job.files())
        flags = as_flags(job) if lasting else None
        job_file = self.workspace.job_folder / Path(request.text("job_name") or self.workspace.job_path).name
        words, name = ["--job", typed(job_file)] if flags is None else flags, Path(self._name(request))
        is_folder = self.workspace.makes_folder(name.name)
        free = self.workspace.free_name(*((name.name, "") if is_folder else (name.stem, name.suffix)))
        command = command_line(self._source, self.workspace.home / free, is_folder, words)
        return {"command": command, "needs_job": flags is None}

    def render(self, request: Fields) -> Json:
        job, trim = self._marked_job(request), request.text("trim")
        name = Path(self._name(request))
        if self._count > 1 and image_type(name):  # many frames need a folder
            self.workspace.claim(self.workspace.home, self._name(request))
            job, name = replace(job, output=replace(job.output, format=name.suffix[1:])), name.with_suffix("")
        target = self.workspace.output(str(name))
        return self.tasks.start(
            "render",
            f"Rendering {target.name}",
            lambda watcher: work.render(self._source, target, job, trim, self.workspace, watcher),
        )

    def export(self, request: Fields) -> Json:
        job, name = self._marked_job(request), self._name(request)
        index = None if request.flag("all") else self._index(request)
        if index is not None and not name.lower().endswith(".png"):
            raise OutputError(f"A mask is a PNG image: end '{name}' in .png.")
        target = self.workspace.claim(self.workspace.home, name)
        check_outputs([target], job.files())

        def run(watcher: Watcher) -> Json:
            known = self.previews.surveyed(job, watcher)
            if index is None:
                work.export_masks(known, self._uncached, target, watcher)
            else:
                work.export_mask(known, self.clip, index, target, self.workspace.owns(target), watcher)
            self.workspace.own(target)
            return {"name": target.name}

        return self.tasks.start("export", f"Exporting {target.name}", run)

    def _reshape(self, request: Fields, title: str, find: Callable[[Path, Watcher], Region]) -> Json:
        """Start a task whose region takes the place of an item's box."""
        item, workspace = request.whole("item"), self.workspace

        def run(watcher: Watcher) -> Json:
            region = find(workspace.scratch_stem(), watcher).to_json(workspace.job_folder)
            return {"item": item, "box": request.data["box"], "region": region}

        return self.tasks.start("reshape", title, run)

    def _marked_job(self, request: Fields) -> Job:
        job = self._documents.job_of(request)
        if not job.regions and not job.auto:
            raise RequestError("Nothing is marked for removal: draw on the picture, or use Detect.")
        return job

    def _name(self, request: Fields) -> str:
        return request.need("name", request.text("name")).strip()

    def _index(self, request: Fields) -> int:
        return self._in_clip(request.need("frame", request.whole("frame")))

    def _in_clip(self, index: int) -> int:
        if not 0 <= index < self._count:
            raise RequestError(f"There is no frame {index}: give 0 to {self._count - 1}.")
        return index


def _describe_methods() -> list[Json]:
    return [
        {
            "name": name,
            "summary": (method.__doc__ or "").strip().partition("\n")[0],
            "options": [
                {
                    "name": option.name.replace("_", "-"),
                    "type": type(option.default).__name__,
                    "default": option.default,
                    **option.metadata,
                }
                for option in dataclass_fields(method)
            ],
        }
        for name, method in all_methods().items()
    ]
