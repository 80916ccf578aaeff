"""Check tables whose cells have been read.

These find faults, which stop the reading: `links` follows names from table to table, after
`spelling` has matched their letter case, both with the views in `catalogues`; `conversion` brings
units into agreement; and `rules`, with `probabilities`, `plants` and `connections`, holds the rest.

These only warn: `slips`, `plant_slips` and `diagram_slips`, with `review` and `twins`, of what
is legal but unlikely; and `unused`, of data that takes no part in the answer.
"""
