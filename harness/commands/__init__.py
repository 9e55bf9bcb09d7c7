"""Every `shcr` command as a Python call."""
