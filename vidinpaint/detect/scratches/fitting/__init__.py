"""Measures scratches by least squares, as translucent layers."""
