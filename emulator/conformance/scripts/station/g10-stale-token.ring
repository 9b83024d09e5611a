title A token that nobody updates is dropped, and an election follows
include given/standby
rule G10
silence 0.3
send a token origin=self-4 stamp=1
expect a,b ballot origin=self after 0.7
