title A ballot that comes a second time is dropped
include given/standby
rule E6
send a ballot origin=self+2 stamp=7 as stray
expect a,b ballot origin=self+2
send a stray
silence 0.4
