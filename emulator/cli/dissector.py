"""`ringlab dissector`: the Wireshark plugin."""

import sys


def command() -> None:
    """Print the Wireshark dissector, in Lua, for the captures of `run --pcap`.

    Example: ringlab dissector > ~/.local/lib/wireshark/plugins/ringlab.lua
    """
    from importlib.resources import files

    sys.stdout.write((files("emulator") / "wireshark" / "ringlab.lua").read_text("utf-8"))
