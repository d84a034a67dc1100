"""Radiotherapy planning. For research, not for treatment."""
