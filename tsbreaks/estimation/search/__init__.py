"""The search for a formula: its noises, its scores, its moves, and what it chooses."""
