"""The HTML pages. Each is one file that opens offline."""
