title There is one mark for each type, origin and LPS
include given/running
rule H3
send in_a token origin=s1 stamp=7 lps=s3 as one
expect lobe1 token lps=s3
# The station downstream needs both copies to see an unpaired shortcut.
send in_b token origin=s1 stamp=7 lps=s4
expect lobe1 token lps=s4
send in_a token origin=s2 stamp=7 lps=s3
expect lobe1 token origin=s2
send in_b one
silence 0.3
