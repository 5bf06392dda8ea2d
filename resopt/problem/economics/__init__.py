"""Prices, payments and the NPV."""
