"""Reports and sliders, which put the other views together."""
