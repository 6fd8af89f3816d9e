"""One module a family of tests or estimators: a design in, a result out."""
