"""The tables that people read, and the files that hold them."""
