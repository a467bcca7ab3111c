"""The library's functions. The command line, the editor and batches are built on them."""
