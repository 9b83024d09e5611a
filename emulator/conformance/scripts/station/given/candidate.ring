include standby
rule E1
expect a,b ballot origin=self within 1.5 as bid
