"""The kinds of random variable, and each one's map to a standard normal."""
