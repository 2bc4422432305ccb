"""What turns the notebooks into a study: parameters, stages, trained networks and comparisons.

A plain install lacks its dependencies.
"""
