"""Makes the weights in `vidinpaint/networks` and `vidinpaint/detect/text`. See docs/models.md."""
