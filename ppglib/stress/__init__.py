"""Stress classification: people or studies left out, controls, and the model that ships.

It may import `benchmarking`, `tracker`, `papers` and the folders that those may.
"""
