"""Runs a simulation for many parameters, scenarios or processes."""
