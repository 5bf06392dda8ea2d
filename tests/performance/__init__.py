"""A benchmark is of the forecast alone, unless it asks for the defaults that users have."""

from tests.support.defaults import FORECAST_ALONE, set_defaults

set_defaults(*FORECAST_ALONE)
