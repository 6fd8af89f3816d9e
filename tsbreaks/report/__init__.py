"""Result types, and their tables and plots."""
