title A station passes on another's data untouched
include given/standby
rule G1
send a token origin=self-4 stamp=2 flags=occupied source=self-1 destination=self+1 number=258 data=hello
expect a,b token flags=occupied source=self-1 destination=self+1 number=258 data=hello
send a token origin=self-4 stamp=3 flags=occupied+monitored+copied source=self+1 destination=self-1 data=x*1454
expect a,b token flags=occupied+monitored+copied data=x*1454
