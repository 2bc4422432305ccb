"""Our detector (notebook 08): a `network` trained on `labels` through `mixer`, read by `decode`.

`rmssd` allows for errors of timing, by `calibrating` on `trials`, and `doubts` gives the warnings.
It may import `labelling`, `learning`, `datasets` and `signals`, and no paper.
"""
