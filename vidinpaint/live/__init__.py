"""Keeping up with a stream: measuring how late frames are, and doing less for them when they are too late."""
