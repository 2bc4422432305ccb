"""The rules of evidence: scores and their intervals, public detectors as rivals, and verdicts.

It may import any method, but neither the user's interface nor `pipeline`.
"""
