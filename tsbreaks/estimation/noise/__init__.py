"""The noise around a formula's terms."""
