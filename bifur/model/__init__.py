"""Models: named equations, parsed into expression trees. Nothing here computes with them."""
