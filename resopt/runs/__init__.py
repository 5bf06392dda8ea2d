"""A run's folder: its store, the store's formats, its identity and what it delivers."""
