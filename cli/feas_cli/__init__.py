"""The experiment runner behind the `feas` command."""

from feas_cli.api import open_results, run_config
from feas_cli.errors import Refusal

__all__ = ["Refusal", "open_results", "run_config"]
