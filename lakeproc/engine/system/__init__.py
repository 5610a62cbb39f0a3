"""A model as solvers see it: a state in grams, the transfers that change it, and the results."""
