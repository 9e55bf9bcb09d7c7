"""The built-in scenarios, as TOML files beside this one."""
