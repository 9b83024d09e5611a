title A candidate drops a token of its own, and stands down for any other
include given/candidate
rule H2
send a token origin=self stamp=1
send a token origin=self+1 stamp=7
expect a,b token origin=self+1 stamp=7
send a ballot origin=self stamp=bid.stamp
silence 0.4
