"""`make compare`: what moved since the last commit. docs/comparing.md states the rules."""
