"""Material and helpers shared by tests."""
