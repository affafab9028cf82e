"""Example studies with their claims, installed as `cedant.examples`."""
