"""YAML to a validated experiment."""
