title The destination sets `copied`, and does not free the token
include given/standby
rule G2
send a token origin=self-4 stamp=2 flags=occupied source=self-1 destination=self number=9 data=hello
expect a,b token flags=occupied+copied source=self-1 destination=self number=9 data=hello
