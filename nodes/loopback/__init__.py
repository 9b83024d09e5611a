"""Ebihara's double ring with bypass and loopback."""
