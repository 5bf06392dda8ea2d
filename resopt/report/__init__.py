"""One run's tables, figures and report.html, from its store."""

import logging

# With no writable home, Matplotlib uses a temporary folder, and says so while it is imported.
# The filter stands here so that it is in place before any module of this package imports it.
logging.getLogger("matplotlib").addFilter(lambda line: line.funcName != "_get_config_or_cache_dir")
