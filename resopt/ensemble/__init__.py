"""Several realizations of one field."""
