title A bad frame is dropped, and changes nothing
include given/running
rule wire
send in_a,lobe1 token origin=self-4 stamp=9 check=0
send in_a,lobe1 token origin=self-4 stamp=9 ethertype=0x88b6
send in_a,lobe1 token origin=self-4 stamp=9 protocol=9
send in_a,lobe1 token origin=self-4 stamp=9 version=2
send in_a,lobe1 token origin=self-4 stamp=9 type=3
send in_a,lobe1 token origin=self-4 stamp=9 data=hello cut=1
send in_a,lobe1 token origin=self-4 stamp=9 cut=45
send in_a,lobe1 token origin=self-4 stamp=9 length=100
send in_a,lobe1 token origin=self-4 stamp=9 data=x*1455
silence 0.3
# None of them left a mark, and bytes after the check do not make a frame bad.
send in_a token origin=self-4 stamp=2 pad=40
expect lobe1 token stamp=2
