"""Which parts of a recording are noise: the labeller, people's corrections and the widget.

It may import `learning`, `datasets` and `signals`.
"""
