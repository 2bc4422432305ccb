"""`make compare`: a run against the published results, by the rules of docs/comparing.md."""
