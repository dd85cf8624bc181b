"""From samples at arbitrary points to the curve that best predicts held-out samples."""
