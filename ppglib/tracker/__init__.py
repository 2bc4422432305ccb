"""Our detector (notebook 08): a `network` trained on `labels` through `mixer`, read by `decode`.

It may import `labelling`, `learning`, `datasets` and `signals`, and no paper.
"""
