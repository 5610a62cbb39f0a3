"""Origins and age. They ride on what a solver has moved, so every solver has them and no other result changes."""
