title RFC 2892, 8.6.1, as A: it wraps for as long as its mate asks
include given/idle

rule S.3 S.7
send in_east ips request=SF originator=n3 status=wrapped path=short source=n3 ring=inner every 1
expect out_east ips request=IDLE originator=self status=wrapped path=short repeating
expect out_west ips request=SF originator=self status=wrapped path=long repeating

rule P.8
send in_west ips request=SF originator=n3 status=wrapped path=long source=n1 every 1
silence 1

rule S.3
send in_east ips request=WTR originator=n3 status=wrapped path=short source=n3 ring=inner every 1
expect out_west ips request=WTR originator=self status=wrapped path=long repeating
send in_west ips request=WTR originator=n3 status=wrapped path=long source=n1 every 1
silence 5

rule P.15
send in_east ips request=IDLE originator=n3 status=idle path=short source=n3 ring=inner every 1
expect out_west,out_east ips request=IDLE originator=self status=idle path=short repeating
