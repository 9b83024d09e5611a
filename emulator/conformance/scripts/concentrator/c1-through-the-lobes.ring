title A frame goes from a trunk through each lobe in turn, and out on both trunks
include given/running
rule C1
send in_a token origin=s1 stamp=1
expect lobe1 token stamp=1
send lobe1 token origin=s1 stamp=1 lps=s5
expect lobe2 token lps=s5
send lobe2 token origin=s1 stamp=1 lps=s6
expect out_a,out_b token lps=s6
send in_b ballot origin=s2 stamp=2
expect lobe1 ballot stamp=2
