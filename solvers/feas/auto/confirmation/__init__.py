"""The one place where a solver's claim is checked before it is reported."""
