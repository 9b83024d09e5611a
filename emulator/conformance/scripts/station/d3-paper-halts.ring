title To the letter of the paper, a change of LPS raises a warning and halts the station
own profile=paper
include given/standby
rule D3
send b token origin=self-4 stamp=1 lps=s3
report Warn kind=unpaired-shortcut heard=s4,s3
send a token origin=self-4 stamp=2
silence 2
