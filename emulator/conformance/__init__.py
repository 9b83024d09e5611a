"""Conformance tests: scripts of frames to send and to expect, put to one device."""
