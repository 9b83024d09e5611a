title The monitor replaces a token that has not returned within one MFCT
include given/monitor
rule G8
expect a,b token origin=self stamp>first.stamp flags=none after 1
