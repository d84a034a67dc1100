"""Thin wrappers of foreign libraries, and the worker process in which their large calls run.

A worker imports these modules and nothing else of feas, so that it starts quickly. Each therefore
imports only NumPy and its own library. `native/isolation.py` is the way to call them.
"""
