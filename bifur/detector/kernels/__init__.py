"""The detector's compiled loops. They take the model as data, so they are compiled only once."""
