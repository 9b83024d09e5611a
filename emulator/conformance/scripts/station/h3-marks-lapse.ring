title A mark lasts 2 MFCT, after which a restarted clock is heard
include given/standby
rule H3
ignore a,b ballot origin=self
send a token origin=self-4 stamp=1000
expect a,b token stamp=1000
silence 1.5
send a token origin=self-4 stamp=5
silence 0.9
send a token origin=self-4 stamp=6
expect a,b token stamp=6
