"""From a callable, or from data, to pieces."""
