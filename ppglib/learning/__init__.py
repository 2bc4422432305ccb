"""What all networks share: the training loop, batches and mixtures, layers and weight files.

It may import `datasets` and `signals`.
"""
