"""Declaring and checking a model: units, variables, pools, fluxes, wiring and the expression graph."""
