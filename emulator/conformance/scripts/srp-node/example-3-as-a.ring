title RFC 2892, 8.6.3, as A: its dead neighbour C returns, with the span from C to B still down
# C is n3, and B is n4.
include given/idle

rule S.2
stop in_east
signal in_east off
expect out_east ips request=SF originator=self status=wrapped path=short repeating
expect out_west ips request=SF originator=self status=wrapped path=long repeating

rule P.9
send in_west ips request=SF originator=n4 status=wrapped path=long source=n1 every 1
silence 1

rule P.13
# A node may wait to restore until B's request comes again, or act on the one in hand.
ignore * ips request=WTR originator=self
signal in_east on
send in_east usage originator=n3 ring=inner every 0.0625
send in_east ips request=IDLE originator=n3 status=idle path=short source=n3 ring=inner every 1
send in_west ips request=SF originator=n4 status=wrapped path=long source=n1 every 1
expect out_east ips request=SF originator=n4 status=wrapped path=long repeating
expect out_west ips request=IDLE originator=self status=idle path=short repeating

rule S.7
send in_east ips request=SF originator=n3 status=wrapped path=long source=n3 ring=inner every 1
expect out_west ips request=SF originator=n3 status=wrapped path=long repeating
send in_east ips request=WTR originator=n3 status=wrapped path=long source=n3 ring=inner every 1
expect out_west ips request=WTR originator=n3 status=wrapped path=long repeating
send in_west ips request=WTR originator=n4 status=wrapped path=long source=n1 every 1
expect out_east ips request=WTR originator=n4 status=wrapped path=long repeating

rule S.4
send in_east ips request=IDLE originator=n3 status=idle path=short source=n3 ring=inner every 1
send in_west ips request=IDLE originator=n1 status=idle path=short source=n1 every 1
expect out_west,out_east ips request=IDLE originator=self status=idle path=short repeating
