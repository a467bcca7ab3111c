"""Examples for the graphics network, and programmes for the verdict on overlays."""
