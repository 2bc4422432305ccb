"""What turns the notebooks into a study: parameters, stages, the scorecard and the site.

A plain install lacks its dependencies.
"""
