title A token that is older than the last from its origin is dropped
include given/running
rule D2 H3
send in_a token origin=s1 stamp=0x8000000000000000
expect lobe1 token
send in_b token origin=s1 stamp=0x7fffffffffffffff
silence 0.3
