"""What may change. Each kind gives its bounds, its base value and its edits to the deck."""
