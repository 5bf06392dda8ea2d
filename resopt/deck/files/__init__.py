"""A deck as text: its includes, its line numbers, and the copy that is simulated."""
