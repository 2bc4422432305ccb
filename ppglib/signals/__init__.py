"""Plain functions over arrays: resampling, filters, quality, input checks, peaks and HRV.

It imports no other folder.
"""
