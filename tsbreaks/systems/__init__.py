"""Several series that may share trends: Johansen's rank tests and the error-correction model."""
