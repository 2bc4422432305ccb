"""What `ppglib analyze` does with each file: its results, printed and saved.

It may import `api` and whatever that does, but not `pipeline`.
"""
