title Data is relayed, taken off by its source or destination, and turned back by a wrap
include given/idle

rule 5
send in_west data source=n1 destination=n4 ttl=8
expect out_east data source=n1 destination=n4 ttl=7 ring=outer
send in_west data source=n1 destination=self
send in_west data source=self destination=n4
send in_west data source=n1 destination=n4 ttl=1
silence 0.5

rule 5.2
send in_east data source=n1 destination=self ring=outer
expect out_west data destination=self ring=outer
stop in_west
signal in_west off
expect out_west ips request=SF originator=self status=wrapped path=short repeating
expect out_east ips request=SF originator=self status=wrapped path=long repeating
send in_east data source=n3 destination=n1 ring=inner ttl=8
expect out_east data source=n3 destination=n1 ring=inner ttl=7
send in_east data source=n1 destination=self ring=outer
silence 0.5
