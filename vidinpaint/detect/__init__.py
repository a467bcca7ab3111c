"""Finds damage without being told where it is."""
