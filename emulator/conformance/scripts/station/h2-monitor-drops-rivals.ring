title The monitor drops ballots, tokens of a larger origin, and its own old tokens
include given/monitor
rule H2
send a ballot origin=self-1 stamp=7
send a ballot origin=self+1 stamp=7
send a token origin=self+1 stamp=7
# It is still the monitor, and replaces the token that did not return.
expect a,b token origin=self after 1 as second
send a token origin=self stamp=first.stamp
silence 0.4
