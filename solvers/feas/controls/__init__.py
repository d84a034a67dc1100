"""Controls: which constraints to look at next. Importing registers them."""

from feas.controls import blocks, endless, greedy, periodic, random, working_set  # noqa: F401
