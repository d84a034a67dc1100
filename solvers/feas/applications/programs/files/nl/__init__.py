"""AMPL's .nl format, in text and binary (Gay 2005, "Writing .nl Files")."""
