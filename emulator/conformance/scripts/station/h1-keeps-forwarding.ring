title An unpaired shortcut upstream does not stop the station
include given/standby
rule H1
send a token origin=self-4 stamp=2 lps=self-2
expect a,b token stamp=2
send b token origin=self-4 stamp=2 lps=self-1
send b token origin=self-4 stamp=3 lps=self-2
expect a,b token stamp=3
send a token origin=self-4 stamp=3 lps=self-1
send a token origin=self-4 stamp=4 lps=self-2
expect a,b token stamp=4
send b token origin=self-4 stamp=4 lps=self-1
send b token origin=self-4 stamp=5 lps=self-2
expect a,b token stamp=5
