title The monitor gives its token a new stamp on each lap
include given/monitor
rule G7
send a,b token origin=self stamp=first.stamp visits=4
expect a,b token origin=self stamp>first.stamp lps=self as second
send b token origin=self stamp=second.stamp visits=4
expect a,b token origin=self stamp>second.stamp
