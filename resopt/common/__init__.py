"""Small tools that know nothing of reservoirs: files, templates, options and sentences."""
