"""One module for each kind of device that can be tested. Each has a `ROLE`."""
