"""One design and many responses."""
