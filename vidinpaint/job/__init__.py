"""What to remove, where, when and how: plain data, saved as JSON."""
