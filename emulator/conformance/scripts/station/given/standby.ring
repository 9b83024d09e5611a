# Whatever the station was, a token of a smaller origin leaves it a standby that has just sent.
rule G4 H2
ignore a,b ballot origin=self
ignore a,b token origin=self
send a token origin=self-4 stamp=1
expect a,b token origin=self-4
heed a,b
