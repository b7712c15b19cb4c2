"""The verbs: a `Case` in, a result out."""
