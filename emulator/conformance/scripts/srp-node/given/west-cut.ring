include given/idle

rule S.2
stop in_west
signal in_west off
expect out_west ips request=SF originator=self status=wrapped path=short repeating
expect out_east ips request=SF originator=self status=wrapped path=long repeating
send in_east ips request=SF originator=n1 status=wrapped path=long source=n3 ring=inner every 1
