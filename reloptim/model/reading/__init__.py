"""Reading a model file, and a study's changes to one."""
