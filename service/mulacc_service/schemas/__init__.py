"""The shapes of requests and answers. Their docstrings and descriptions are the text of openapi.json."""
