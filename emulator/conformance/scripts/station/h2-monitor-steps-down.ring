title The monitor yields to a token of a smaller origin
include given/monitor
rule H2
send a token origin=self-1 stamp=7
expect a,b token origin=self-1 stamp=7
# As a standby, it drops what is left of its own token, and forwards ballots.
send a token origin=self stamp=first.stamp
send a ballot origin=self+1 stamp=7
expect a,b ballot origin=self+1
