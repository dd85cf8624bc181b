"""The zero curves of a function of two variables: traced, fitted, and joined end to end."""
