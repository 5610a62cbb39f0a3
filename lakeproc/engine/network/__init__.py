"""Models on a network of reaches: each is solved in turn, from the headwaters to the outlets."""
