title Forwarding a token or a ballot restarts the Wait Timer
include given/standby
rule G6
silence 0.6
send a ballot origin=self-2 stamp=7
expect a,b ballot origin=self-2
silence 0.6
send a token origin=self-4 stamp=2
expect a,b token stamp=2
expect a,b ballot origin=self after 1
