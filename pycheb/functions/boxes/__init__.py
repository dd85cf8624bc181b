"""Functions on boxes in two and three dimensions: what operators on boxes take and give."""
