"""Stress classification: cross-validation, controls for movement, and the model that ships.

It may import `tracker`, `papers` and the folders that those may.
"""
