"""Origins and age. They are worked out from what a solver has moved, so no other result changes."""
