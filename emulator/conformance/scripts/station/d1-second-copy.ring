title Of the copies of a token, only the first is forwarded
include given/standby
rule D1
send a,b token origin=self-4 stamp=2
expect a,b token stamp=2
silence 0.3
# A ballot with a token's ID is no copy of it.
send a ballot origin=self-4 stamp=2
expect a,b ballot stamp=2
