"""Stills and frame sequences."""
