title The destination reads a message once, though it comes in two tokens
include given/standby
rule G2
send a token origin=self-4 stamp=2 flags=occupied source=s2 destination=self number=9 data=hello
expect a,b token flags=occupied+copied
report Delivery source=s2 number=9 data=hello
send a token origin=self-4 stamp=3 flags=occupied source=s2 destination=self number=9 data=hello
expect a,b token flags=occupied+copied
no-report Delivery
