"""One self-contained page that shows where to look after a run or a batch, and makes the job that mends it."""

from __future__ import annotations

import json
import shlex
from base64 import b64encode
from collections.abc import Iterator, Sequence
from hashlib import sha256
from html import escape
from importlib.resources import files
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from vidinpaint.job.job import Job
from vidinpaint.job.times import Span
from vidinpaint.media import atomic_file
from vidinpaint.report import Report, summary
from vidinpaint.review.cards import Card, cards_of
from vidinpaint.review.pictures import panels

_MOST_PICTURED, _MOST_OF_ONE = 100, 24
_MOST_BYTES = 16 << 20  # of pictures
_MOST_TIMELINES = 300  # files; the others are only named
_MOST_OPEN = 3  # cards of a kind, beyond which they are one row to open
PAGE_START = '<!doctype html><html lang="en"><meta charset="utf-8"><title>Review of '
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{}'"


class Reviewed(NamedTuple):
    source: str
    target: str
    report: Report
    job: Job  # that repeats the run
    trim: Span
    first_frame: int  # of the source, that is the output's first
    findings: Path | None = None  # that job, if it was saved


def write_review(path: Path, runs: Sequence[Reviewed]) -> None:
    """Files with leftovers come first."""
    runs = sorted(runs, key=lambda run: not run.report.leftovers)
    cards = [cards_of(run.report) for run in runs]
    ranked = [[(run, place) for place in range(len(its[:_MOST_OF_ONE]))] for run, its in enumerate(cards)]
    pictured = [each for rank in zip_longest(*ranked) for each in rank if each][:_MOST_PICTURED]
    flagged, script = sum(bool(run.report.leftovers) for run in runs), _own_file("page.js")
    title = Path(runs[0].target).name if len(runs) == 1 else f"{len(runs)} files, {flagged} with something left"
    with atomic_file(path, overwrite=True) as staged, staged.open("w", encoding="utf-8", errors="replace") as page:
        page.write(
            f"{PAGE_START}{escape(title)}</title>"
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY.format(_digest(script))}">'
            f'<meta name="viewport" content="width=device-width"><style>{_own_file("page.css")}</style>'
            f"<h1>Review of {escape(title)}</h1>"
        )
        for number, run in enumerate(runs):
            count, most_bytes = sum(owner == number for owner, _ in pictured), _MOST_BYTES // max(1, len(pictured))
            page.writelines(_section(path, number, run, cards[number], count, most_bytes))
        page.write(f"<script>{script}</script></html>\n")


def _own_file(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")


def _digest(script: str) -> str:
    return b64encode(sha256(script.encode()).digest()).decode()


def _section(
    page: Path, number: int, run: Reviewed, cards: list[Card], pictured: int, most_bytes: int
) -> Iterator[str]:
    report, job = run.report, json.dumps(run.job.to_json(page.absolute().parent))
    verdict = f'<b class="left">{len(report.leftovers)} left</b>' if report.leftovers else ""
    yield f'<section data-job="{escape(job)}">'
    yield f"<h2>{escape(run.source)} <span>to</span> {escape(run.target)} {verdict}</h2>"
    if number < _MOST_TIMELINES:
        lines = [summary.totals(report).capitalize(), *summary.findings(report), *report.warnings[:10]]
        yield f"<ul>{''.join(f'<li>{escape(line)}' for line in lines)}</ul>"
        yield from _timeline(number, run, cards[:pictured])
    groups: dict[tuple[str, bool], list[tuple[int, Card]]] = {}
    for place, card in enumerate(cards):
        groups.setdefault((card.kind, card.is_flagged), []).append((place, card))
    for (kind, is_flagged), group in groups.items():
        what = summary.noun(kind, len(group)) + (" to check" if is_flagged else " removed") if kind else "left"
        yield f"<details{' open' * (len(group) <= _MOST_OPEN or is_flagged)}>"
        yield f"<summary>{len(group)} {escape(what)}</summary>"
        for place, card in group:
            yield from _card(f"m{number}-{place}", run, card, most_bytes * (place < pictured))
        yield "</details>"
    yield f"{_next_run(page, run)}</section>"


def _card(name: str, run: Reviewed, card: Card, most_bytes: int) -> Iterator[str]:
    yield f'<article id="{name}" class="{_tone(card)}"><header><h3>{escape(card.title)}'
    yield f" <span>{card.first_frame}f-{card.last_frame}f in {card.box}</span></h3>"
    for words, change in (("Keep the original", card.veto), ("Remove what is left", card.removal)):
        if change:
            value = escape(json.dumps(change[1]))
            yield f'<label><input type="checkbox" name="{change[0]}" value="{value}">{words}</label>'
    yield "</header>"
    if most_bytes:
        yield "<div>"
        for caption, image in panels(run.source, run.target, run.first_frame, card, most_bytes):
            picture = f'<img alt="{caption}" src="data:image/jpeg;base64,{image}">' if image else "<i></i>"
            yield f"<figure>{picture}<figcaption>{caption}</figcaption></figure>"
        yield "</div>"
    yield "</article>"


def _tone(card: Card) -> str:
    return "left" if card.is_flagged else "done" if card.kind else "unsure"


def _next_run(page: Path, run: Reviewed) -> str:
    job = page.with_name(f"{Path(run.target).stem.replace('%', '')}.job.json")
    again = ["vidinpaint", "remove", run.source, "-o", run.target, "--job", str(job), "--overwrite"]
    again += ["--trim", str(run.trim)] * (run.trim != Span())
    edit = shlex.join(["vidinpaint", "edit", run.source, "--job", str(run.findings)])
    return (
        f'<footer><p><output></output> <a download="{escape(job.name)}">Save the job</a> beside this page, and run '
        f"<code>{escape(shlex.join(again))}</code>"
        + f"<p>Or correct it in the editor: <code>{escape(edit)}</code>" * bool(run.findings)
        + "</footer>"
    )


def _timeline(number: int, run: Reviewed, cards: Sequence[Card]) -> Iterator[str]:
    def style(first: int, last: int) -> str:
        scale = 100 / max(1, run.report.frames)
        return f'style="left:{(first - run.first_frame) * scale:.2f}%;width:{(last + 1 - first) * scale:.2f}%"'

    yield '<dl class="timeline">'
    for found in run.report.found:
        yield f"<dt>{escape(found['kind'])}<dd>{''.join(f'<i {style(*span)}></i>' for span in found['spans'])}"
    if run.report.leftovers:
        spans = (style(each["first_frame"], each["last_frame"]) for each in run.report.leftovers[:60])
        yield "<dt>left<dd>" + "".join(f'<i class="left" {span}></i>' for span in spans)
    yield "<dt>to check<dd>"
    for place, card in enumerate(cards):
        at = card.frame
        yield f'<a href="#m{number}-{place}" class="{_tone(card)}" title="{at}f" {style(at, at)}></a>'
    last = run.first_frame + run.report.frames - 1
    yield f"<dt><dd class=axis><span>{run.first_frame}f</span><span>{last}f</span></dl>"
