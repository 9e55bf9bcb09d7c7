"""The built-in policies. They use only the public names of `harness`, as any plug-in does."""
