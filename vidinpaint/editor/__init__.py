"""The editor: a local server, and a page that builds a job and shows what the pipeline makes of it."""
