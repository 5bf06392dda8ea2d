"""`resopt opportunities`: finds what is worth doing next in a field."""
