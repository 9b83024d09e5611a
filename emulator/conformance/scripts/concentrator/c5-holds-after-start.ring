title For a quarter of an MFCT after starting, nothing is forwarded
fresh
rule C5
send in_a token origin=s1 stamp=1
send lobe2 token origin=s1 stamp=1
silence 0.6
send in_a token origin=s1 stamp=2
expect lobe1 token stamp=2
