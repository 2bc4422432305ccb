"""The automatic labeller of noise, and the widgets in which people correct labels and beats.

It may import `learning`, `datasets` and `signals`.
"""
