"""`python -m vkflow`."""

from vkflow.cli.main import run

run()
