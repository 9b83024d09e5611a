title Unknown flags, and bytes after the check, are ignored
include given/standby
rule wire
send a token origin=self-4 stamp=2 pad=40
expect a,b token stamp=2 length=0
send a token origin=self-4 stamp=3 flags=0xf8
expect a,b token stamp=3 source=nobody
