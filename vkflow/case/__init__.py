"""The description of a job: a frozen, validated value that every layer may read."""

from vkflow.case.schema import Case

__all__ = ["Case"]
