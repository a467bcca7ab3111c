"""Ways to fill a hole from its own picture. Each module that defines `METHOD` is one `--method`."""
