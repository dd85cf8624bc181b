"""Functions of one and two variables as objects, and their adaptive constructors."""
