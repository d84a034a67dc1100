"""Problems too large to hand to one library and wait: `primal_dual`, and stages that take turns."""
