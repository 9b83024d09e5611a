title A candidate forwards a ballot of a smaller origin, and drops one of a larger
include given/candidate
rule E4
send a ballot origin=self-1 stamp=7
expect a,b ballot origin=self-1 stamp=7
send a ballot origin=self+1 stamp=7
silence 0.3
# Addresses compare as unsigned numbers, from the first byte.
send a ballot origin=fe:00:00:00:00:01 stamp=7
send a ballot origin=00:00:00:00:00:ff stamp=7
expect a,b ballot origin=00:00:00:00:00:ff
