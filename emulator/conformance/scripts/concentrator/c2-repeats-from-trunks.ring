title Of the copies that the trunks bring, only the first goes on
include given/running
rule C2 D1
send in_a,in_b token origin=s1 stamp=1
expect lobe1 token stamp=1
silence 0.3
send in_a,in_b ballot origin=s1 stamp=1
expect lobe1 ballot stamp=1
silence 0.3
