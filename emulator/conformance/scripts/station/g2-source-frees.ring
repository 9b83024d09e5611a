title The source frees its token and passes it on free, though more data waits
include given/standby
rule G2
do post to=s7 data=one
do post to=s7 data=two
send a token origin=self-4 stamp=2
expect a,b token number=1 data=one
send a token origin=self-4 stamp=3 flags=occupied+copied source=self destination=s7 number=1 data=one
expect a,b token flags=none source=nobody destination=nobody number=0 length=0
send a token origin=self-4 stamp=4
expect a,b token number=2 data=two
