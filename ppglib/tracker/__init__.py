"""The phase tracker of notebook 08: `network` and its training data, then `decode`."""
