"""k functions on one piece, in some basis; rows of such pieces; and their domains."""
