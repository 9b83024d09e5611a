title The Wait Timer runs for the MFCT that the station was given
include given/standby
rule G5
expect a,b ballot origin=self after 1
