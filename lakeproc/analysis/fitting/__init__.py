"""Fits parameters to observations, and says how uncertain the fit is."""
