title A standby drops a ballot of its own
include given/standby
rule E5
send a ballot origin=self stamp=1
silence 0.4
