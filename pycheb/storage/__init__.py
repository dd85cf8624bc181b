"""Objects in files. The format is set out in docs/long-runs.md, and must stay readable for good."""
