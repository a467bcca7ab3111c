"""The opacity and the colour of a still overlay, from crops that show it over many backgrounds."""
