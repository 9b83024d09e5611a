title RFC 2892, 8.6.1, as B: it finds a cut fibre, and waits to restore
include given/idle

rule S.2 S.6
stop in_west
signal in_west off
expect out_west ips request=SF originator=self status=wrapped path=short repeating
expect out_east ips request=SF originator=self status=wrapped path=long repeating

rule P.8
send in_east ips request=SF originator=n1 status=wrapped path=long source=n3 ring=inner every 1
silence 1

rule P.11
signal in_west on
send in_west usage originator=n1 every 0.0625
expect out_west ips request=WTR originator=self status=wrapped path=short repeating
expect out_east ips request=WTR originator=self status=wrapped path=long repeating
send in_west ips request=IDLE originator=n1 status=wrapped path=short source=n1 every 1
send in_east ips request=WTR originator=n1 status=wrapped path=long source=n3 ring=inner every 1

rule P.15
expect out_west,out_east ips request=IDLE originator=self status=idle path=short after 4 repeating
