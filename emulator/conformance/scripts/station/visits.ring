title The monitor sends a token with one visit, and each station adds one. Ballots have none
include given/monitor
rule visits
send a token origin=self stamp=first.stamp visits=4
expect a,b token visits=1
send a token origin=self-4 stamp=2 visits=255
expect a,b token visits=256
send a ballot origin=self-2 stamp=7
expect a,b ballot visits=0
