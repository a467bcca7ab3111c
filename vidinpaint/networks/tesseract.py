"""Tesseract, which reads the languages whose letters the built-in recogniser lacks."""

from __future__ import annotations

import csv
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from functools import cache

import cv2

from vidinpaint.errors import RequestError
from vidinpaint.job.language import script_of, three_letters
from vidinpaint.model import Array
from vidinpaint.networks.reader import Reading

_NAMES = {("zho", "Hans"): "chi_sim", ("zho", "Hant"): "chi_tra", ("yue", "Hant"): "chi_tra"}
_NAMES |= {("srp", "Latn"): "srp_latn", ("nob", "Latn"): "nor"}
_DIRECTIONS = dict.fromkeys((0x200E, 0x200F))  # marks that it puts round each word
_SETTINGS = ("tessedit_create_tsv=1", "tessedit_create_txt=1", "tessedit_do_invert=0")
_BY_SYLLABLE = ("Kore", "Thai", "Hans", "Hant", "Jpan", "Laoo", "Khmr", "Mymr")  # it takes each for a word
_BLOCK, _LINE = "6", "7"  # its layouts of a page


def name_of(tag: str) -> str:
    return _NAMES.get((three_letters(tag), script_of(tag)), three_letters(tag))


def refuse_missing(tags: Sequence[str]) -> None:
    if missing := [tag for tag in tags if name_of(tag) not in _installed(os.environ.get("TESSDATA_PREFIX"))]:
        packages = " ".join(f"tesseract-ocr-{name_of(tag).replace('_', '-')}" for tag in missing)
        remedy = {
            "darwin": "run `brew install tesseract tesseract-lang`",
            "win32": "run `winget install UB-Mannheim.TesseractOCR`, tick the language, and put it on the PATH",
        }.get(sys.platform, f"install it, as with `sudo apt install {packages}`")
        raise RequestError(f"Reading {', '.join(missing)} needs Tesseract with that language: {remedy}.")


@cache
def _installed(folder: str | None) -> list[str]:
    program = shutil.which("tesseract")
    return subprocess.run([program, "--list-langs"], capture_output=True, text=True).stdout.split() if program else []


def read(page: Array, tags: Sequence[str], is_one_line: bool) -> Reading:
    """`page` is black on white."""
    command = ["tesseract", "-", "-", "-l", "+".join(map(name_of, tags)), "--psm", _LINE if is_one_line else _BLOCK]
    command += ["--dpi", "200", *(word for each in _SETTINGS for word in ("-c", each))]
    command += ["-c", "preserve_interword_spaces=1"] * (script_of(tags[0]) in _BY_SYLLABLE)
    environment = os.environ | {"OMP_THREAD_LIMIT": "1"}  # its threads only spin against ours
    done = subprocess.run(command, input=cv2.imencode(".pgm", page)[1].tobytes(), capture_output=True, env=environment)
    lines = done.stdout.decode(errors="replace").splitlines()  # of its table of words, and of its plain text
    table = csv.DictReader((line for line in lines if "\t" in line), delimiter="\t", quoting=csv.QUOTE_NONE)
    words = [each for each in table if (each["text"] or "").strip()]
    text = "\n".join(
        " ".join(line.translate(_DIRECTIONS).split()) for line in lines if line.strip() and "\t" not in line
    )
    text = text.replace("\u00b5", "\u03bc") if script_of(tags[0]) == "Grek" else text  # the micro sign, for mu
    letters = sum(len(each["text"]) for each in words)
    return Reading(text, sum(len(each["text"]) * float(each["conf"]) for each in words) / (100 * letters or 1))
