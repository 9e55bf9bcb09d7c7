"""Finding a user's code, and carrying it to workers and run folders."""
