title A station works on one lobe, and takes the other up again when its signal returns
include given/standby
rule G4
signal a off
silence 0.2
send b token origin=self-4 stamp=2
expect b token stamp=2
# The station stands for election if it takes long to find the lobe again.
ignore a,b ballot origin=self
signal a on
silence 0.3
send a token origin=self-4 stamp=3
expect a,b token stamp=3
