title A frame from a lobe always goes on
include given/running
rule C2
send lobe1 token origin=s1 stamp=1 as same
expect lobe2 token stamp=1
send lobe1 same
expect lobe2 token stamp=1
# Nor did it leave a mark against the trunks.
send in_a same
expect lobe1 token stamp=1
