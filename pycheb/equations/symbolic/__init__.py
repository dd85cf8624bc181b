"""Equations as graphs of terms, traced from Python, with their derivatives."""
