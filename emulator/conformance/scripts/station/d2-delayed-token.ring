title A token that is older than the last from its origin is dropped
include given/standby
rule D2
send a token origin=self-4 stamp=0x8000000000000000
expect a,b token stamp=0x8000000000000000
# Stamps compare as unsigned numbers of 64 bits.
send b token origin=self-4 stamp=0x7fffffffffffffff
silence 0.3
# Clocks need not agree, so another origin's stamp may be lower.
send b token origin=self-3 stamp=2
expect a,b token origin=self-3
