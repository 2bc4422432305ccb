"""A folder for each paper: its method, and the baselines that it compares with.

One may import `labelling`, `learning`, `datasets` and `signals`, but never another paper's.
"""
