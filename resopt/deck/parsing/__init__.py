"""What the opm library reads of a deck, and what a restart file holds."""
