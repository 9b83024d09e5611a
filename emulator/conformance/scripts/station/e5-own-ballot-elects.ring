title A candidate whose ballot returns becomes the monitor, and sends the first token
include given/candidate
rule E5 G3
send a,b ballot origin=self stamp=bid.stamp
expect a,b token origin=self stamp>bid.stamp flags=none length=0
silence 0.3
