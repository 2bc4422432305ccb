"""Zuo, Zhao and Ye 2025: the peak detector TAU, and its baselines (notebooks 05a and 05).

It imports no other paper, and nothing below `papers` in docs/extending.md.
"""
