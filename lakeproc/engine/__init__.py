"""Running a model: steppers, code generation, steady states and the xarray-simlab bridge."""
