title Two ballots that take turns are each forwarded only once
include given/standby
rule H3
send a ballot origin=self-1 stamp=7 as one
expect a,b ballot origin=self-1
send a ballot origin=self-2 stamp=7 as other
expect a,b ballot origin=self-2
send a one
send a other
send a ballot origin=self-1 stamp=6
silence 0.4
