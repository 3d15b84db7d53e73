"""What `compare`, `sweep`, `optimize` and `sensitivity` share: many designs, on many cores."""
