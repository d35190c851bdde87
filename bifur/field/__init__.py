"""A model's vector field and its exact derivatives, compiled to machine code by SymEngine."""
