"""Judging a repair: by numbers against the clean picture, and by eye across methods."""
