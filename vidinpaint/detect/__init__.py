"""Finds damage without being told where it is. Each module that defines `DETECTOR` is one `--auto` kind."""
