"""Pumps: their curves, the duty that the loop asks of them, and how to run them."""
