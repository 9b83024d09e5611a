title A station with data takes a free token, and no other
include given/standby
rule G1
do post to=s7 data=mine
send a token origin=self-4 stamp=2 flags=occupied source=s2 destination=s8 data=theirs
expect a,b token source=s2 data=theirs
send a token origin=self-4 stamp=3
expect a,b token flags=occupied source=self destination=s7 number=1 data=mine
