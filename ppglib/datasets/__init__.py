"""The studies' recordings: their record, downloads, loaders, simulated people and splits.

Reference beats are made here too, because the tracker learns from them.

It may import `signals`.
"""
