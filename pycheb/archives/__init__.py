"""The containers on disk, and functions within them: what checkpoints and `save` share."""
