"""Tables, plots and HTML, from a store alone."""
