"""The streaming stage: mark each frame's damage, then repair it."""
