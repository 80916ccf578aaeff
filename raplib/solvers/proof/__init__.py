"""A design with a proven bound."""
