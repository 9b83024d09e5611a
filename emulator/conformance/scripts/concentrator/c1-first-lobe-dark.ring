title A lobe without signal is passed over, until its signal returns
include given/running
rule C1
signal lobe1 off
silence 0.3
send in_a token origin=s1 stamp=1
expect lobe2 token stamp=1
signal lobe1 on
silence 0.3
send in_a token origin=s1 stamp=2
expect lobe1 token stamp=2
