"""What the probe would read of a flame that a model has computed, and how a measurement differs from that."""
