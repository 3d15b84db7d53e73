"""Independent references, one module for each area, whose `checks()` recomputes them."""
