title No byte after the Ethernet header changes
include given/running
rule C3
send in_a token origin=s1 stamp=1 visits=7 flags=0xff source=s2 destination=s3 number=4 data=x*1454 as big
expect lobe1 big
send lobe2 ballot origin=s1 stamp=1 as small
expect out_a,out_b small
