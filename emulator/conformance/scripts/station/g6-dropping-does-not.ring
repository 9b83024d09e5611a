title A dropped frame leaves the Wait Timer running
include given/candidate
rule G6
silence 0.6
send a ballot origin=self+1 stamp=7
expect a,b ballot origin=self after 0.4
