"""Rulpi et al. 2022: denoisers, five detectors and their vote, 26 features (notebooks 06, 07).

It imports no other paper, and nothing below `papers` in docs/extending.md.
"""
