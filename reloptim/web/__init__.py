"""The local page: a thin layer over study files, their results and the report's views."""
