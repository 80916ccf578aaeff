"""Orders, stock and discounts as an integer program, which the search and the proof both need."""
