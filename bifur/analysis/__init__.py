"""What a model does at fixed parameters, and what a diagram says of its attractors."""
