title RFC 2892, 8.6.4, as A: a new node C is joined to it where B was
# B is n3, and C is n5.
include given/idle

rule S.2 P.8
stop in_east
signal in_east off
expect out_east ips request=SF originator=self status=wrapped path=short repeating
expect out_west ips request=SF originator=self status=wrapped path=long repeating
send in_west ips request=SF originator=n3 status=wrapped path=long source=n1 every 1
silence 1

rule P.11
signal in_east on
send in_east usage originator=n5 ring=inner every 0.0625
expect out_east ips request=WTR originator=self status=wrapped path=short repeating
expect out_west ips request=WTR originator=self status=wrapped path=long repeating

rule P.10 P.12
send in_east ips request=IDLE originator=n5 status=idle path=short source=n5 ring=inner every 1
send in_west ips request=SF originator=n3 status=wrapped path=long source=n1 every 1
ignore out_east ips request=IDLE
expect out_east ips request=SF originator=n3 status=wrapped path=long repeating
expect out_west ips request=IDLE originator=self status=idle path=short repeating
heed out_east ips
ignore out_east ips request=SF originator=n3

rule S.7
send in_east ips request=SF originator=n5 status=wrapped path=long source=n5 ring=inner every 1
expect out_west ips request=SF originator=n5 status=wrapped path=long repeating

rule S.4
send in_east ips request=IDLE originator=n5 status=idle path=short source=n5 ring=inner every 1
send in_west ips request=IDLE originator=n1 status=idle path=short source=n1 every 1
expect out_west,out_east ips request=IDLE originator=self status=idle path=short repeating
