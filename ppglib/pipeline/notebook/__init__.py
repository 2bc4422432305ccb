"""What the notebooks' cells call: their stage, its inputs, and shared figures.

It may import what `pipeline` may. An edit here reruns every notebook.
"""
