"""What the words in maintenance records mean. The knowledge itself is in the .toml files beside this one."""
