"""Problem builders for applications. Importing registers them."""

from feas.models import linear_program, molecular_probe, radiotherapy, tomography  # noqa: F401
