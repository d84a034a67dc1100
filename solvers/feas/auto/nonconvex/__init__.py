"""The stage of `auto` for formulas that are not convex: a search for a point, and for a proof."""
