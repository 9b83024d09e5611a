title A mark lasts 2 MFCT, after which a restarted clock is heard
include given/running
rule H3
send in_a token origin=s1 stamp=1000
expect lobe1 token stamp=1000
silence 1.5
send in_a token origin=s1 stamp=5
silence 0.9
send in_a token origin=s1 stamp=6
expect lobe1 token stamp=6
