"""Peha and Tobagi's forward-loop backward-hop network, served by flooding."""
