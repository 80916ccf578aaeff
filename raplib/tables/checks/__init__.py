"""Check tables whose cells have been read.

These find faults, which stop the reading: `links` follows names from table to table, after
`spelling` has matched their letter case; `conversion` brings units into agreement; and `rules`,
with `probabilities`, holds the rest.

These only warn: `slips`, with `downtime` and `twins`, of what is legal but unlikely; and `unused`,
of data that takes no part in the answer.
"""
