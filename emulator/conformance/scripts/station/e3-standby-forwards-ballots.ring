title A standby forwards ballots of any other origin
include given/standby
rule E3
send a ballot origin=self-2 stamp=7
expect a,b ballot origin=self-2 stamp=7
send b ballot origin=self+2 stamp=8
expect a,b ballot origin=self+2 stamp=8
# Forwarding did not make it a candidate.
send a ballot origin=self+3 stamp=9
expect a,b ballot origin=self+3 stamp=9
