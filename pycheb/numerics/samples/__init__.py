"""From samples at arbitrary points to a mean of the curves that predict held-out samples."""
