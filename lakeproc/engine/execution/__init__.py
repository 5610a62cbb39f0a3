"""The driver, which takes blocks of members through their rows and gathers the results."""
