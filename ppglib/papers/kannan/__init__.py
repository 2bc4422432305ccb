"""Kannan et al.: stress from 8 s of pulse, by shallow models and networks (notebook 07c).

It imports no other paper, and nothing below `papers` in docs/extending.md.
"""
