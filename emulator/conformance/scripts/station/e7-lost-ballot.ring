title A candidate whose ballot is lost sends a new one
include given/candidate
rule E7
expect a,b ballot origin=self after 1
