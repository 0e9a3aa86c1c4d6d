"""Reading text, YAML entries and tables, and declaring options."""
