"""Pieces with a singular or an infinite end: series times powers and logarithms."""
