title The monitor marks an occupied token, and frees one that it has marked before
include given/monitor
rule G9
send a token origin=self stamp=first.stamp flags=occupied source=self+1 destination=self+2 number=3 data=hello
expect a,b token flags=occupied+monitored source=self+1 number=3 data=hello as second
send a token origin=self stamp=second.stamp flags=occupied+monitored+copied source=self+1 destination=self+2 number=3 data=hello
expect a,b token flags=none source=nobody destination=nobody number=0 length=0
