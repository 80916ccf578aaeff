"""What one cell means.

`values` reads a cell as its column's type. It relies on `text` for trimming, `numbers` for decimal
marks, `currencies` for signs and codes, and `units` for the likes of FIT and %/yr.
"""
