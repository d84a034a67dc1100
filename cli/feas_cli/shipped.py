"""The configs that come with feas."""

from pathlib import Path


def shipped_configs() -> Path:
    """Inside the package once installed from a wheel, and at the top of a checkout otherwise."""
    package = Path(__file__).resolve().parent
    return package / "configs" if (package / "configs").is_dir() else package.parents[1] / "configs"
