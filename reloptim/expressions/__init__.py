"""The expression language: syntax, evaluation and rewriting."""
