include candidate
rule E5
send a ballot origin=self stamp=bid.stamp
expect a,b token origin=self as first
