"""Wang 2022: a GAN that predicts the pulse through noise, and its baselines (notebook 04).

It imports no other paper, and nothing below `papers` in docs/extending.md.
"""
