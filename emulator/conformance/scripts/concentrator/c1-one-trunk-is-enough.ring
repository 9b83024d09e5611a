title Trunks without signal do not hold up the others
include given/running
rule C1
signal in_a,out_a off
silence 0.3
send in_b token origin=s1 stamp=1
expect lobe1 token stamp=1
send lobe2 token origin=s1 stamp=1
expect out_b token stamp=1
