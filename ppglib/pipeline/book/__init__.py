"""The parts of the book that `site` builds: its sources for Sphinx, its links and its looks."""
