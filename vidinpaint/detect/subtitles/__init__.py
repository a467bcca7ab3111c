"""Burned-in subtitles: lines of even strokes that hold still and switch on and off."""

from vidinpaint.detect.subtitles.detector import SubtitleDetector

DETECTOR = SubtitleDetector
