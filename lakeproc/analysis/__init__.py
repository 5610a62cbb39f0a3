"""Budgets and scores of results."""
