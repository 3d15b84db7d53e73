"""Fitting design keys to cycling logs.

`segments` cuts a log into steps, `replay` runs them on a battery, `objective` weighs the misses,
`search` minimises them over the `parameters`, and `identifiability` says what the data determined.
`protocol` and `state_of_health` carry the log's cut-offs and the electrolytes' state into the
design.
"""
