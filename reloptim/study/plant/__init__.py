"""Plants from study files, and from models in Python."""
