"""What turns the notebooks into a study: parameters, stages, the scorecard and the site.

It may import everything but `compat`. A plain install lacks its dependencies.
"""
