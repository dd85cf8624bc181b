"""Applying an operator on behalf of a learner: executors, checkpoints and progress."""
