title A bad frame is dropped, and changes nothing
include given/standby
rule wire
send a token origin=self-4 stamp=9 check=0
send a token origin=self-4 stamp=9 ethertype=0x88b6
send a token origin=self-4 stamp=9 protocol=9
send a token origin=self-4 stamp=9 version=2
send a token origin=self-4 stamp=9 type=3
send a token origin=self-4 stamp=9 data=hello cut=1
send a token origin=self-4 stamp=9 cut=45
send a token origin=self-4 stamp=9 length=100
send a token origin=self-4 stamp=9 data=x*1455
silence 0.3
# None of them left a mark.
send a token origin=self-4 stamp=2
expect a,b token stamp=2
