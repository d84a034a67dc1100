"""The primal-dual hybrid gradient method, for problems too large to factor."""
