"""The step-by-step engine, in which xarray-simlab calls each process on numbers."""
