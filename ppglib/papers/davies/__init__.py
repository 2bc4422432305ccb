"""Davies 2021: a denoising autoencoder (notebooks 03 and 07b).

It imports no other paper, and nothing below `papers` in docs/extending.md.
"""
