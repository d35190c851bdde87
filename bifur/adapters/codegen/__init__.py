"""What the exporters share: safe names, derivatives of trees, and trees as source code."""
