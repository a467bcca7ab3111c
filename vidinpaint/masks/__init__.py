"""Turns a job's regions into each frame's damage."""
