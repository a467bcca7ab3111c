"""A video in pieces: reading from the middle, encoding segments of the picture, and joining them."""
