"""Logos: learned from a clip by `survey`, or given as artwork, then marked in each frame by `follow`.

samples -> finder -> sightings      where edges hold still while the picture changes
extent -> matte, or cutout          what the logo covers, and its opacity and colour
locate, align -> stamp -> level     where it is in a frame, and how strongly
"""

from pathlib import Path
from typing import ClassVar

from vidinpaint.detect.interface import Detector
from vidinpaint.detect.logo.follower import REACH, follow
from vidinpaint.detect.logo.survey import survey
from vidinpaint.job.region import Region
from vidinpaint.model import Clip

__all__ = ["DETECTOR", "follow"]


class LogoDetector(Detector):
    ADVICE: ClassVar[str] = "draw a rough box round it with --within, give its artwork with --logo, or use --box"
    SURVEYS: ClassVar[bool] = True
    REACH: ClassVar[int] = REACH

    def survey(self, clip: Clip, stem: Path) -> list[Region]:
        return list(survey(clip, self.search, stem))


DETECTOR = LogoDetector
