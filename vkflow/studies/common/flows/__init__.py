"""The kinds of flow that can be continued, how one is born of another, and how each is followed."""
