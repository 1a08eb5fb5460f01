"""How random variables depend on each other."""
