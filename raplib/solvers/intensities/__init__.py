"""The cheapest intensities for given counts of units, which the search and the proof both need."""
