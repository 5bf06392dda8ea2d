"""The status and the limits of each well and group over time, as the events set them."""
