title Where no further lobe has signal, a frame goes out on both trunks
include given/running
rule C1
signal lobe2 off
silence 0.3
send lobe1 token origin=s1 stamp=1
expect out_a,out_b token stamp=1
signal lobe1 off
silence 0.3
send in_b token origin=s1 stamp=2
expect out_a,out_b token stamp=2
