title A station forwards a frame on both lobes, with the same ID and its own address in LPS
include given/standby
rule G4
send a token origin=self-4 stamp=0x0102030405060708
expect a,b token origin=self-4 stamp=0x0102030405060708 lps=self
send b token origin=self+4 stamp=5
expect a,b token origin=self+4 stamp=5 lps=self
send b ballot origin=self-2 stamp=5
expect a,b ballot origin=self-2 stamp=5 lps=self
