"""The terms that every part shares: controls, targets, developments and units."""
