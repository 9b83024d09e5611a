title A ballot bears its sender's address, and a stamp that rises
include given/standby
rule E2
expect a,b ballot origin=self lps=self visits=0 flags=none length=0 within 1.5 as one
expect a,b ballot origin=self stamp>one.stamp within 1.5
