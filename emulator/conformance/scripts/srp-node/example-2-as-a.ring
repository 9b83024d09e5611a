title RFC 2892, 8.6.2, as A: both fibres are cut, and its own signal is the first to return
include given/idle

rule S.2
stop in_east
signal in_east off
expect out_east ips request=SF originator=self status=wrapped path=short repeating
expect out_west ips request=SF originator=self status=wrapped path=long repeating
send in_west ips request=SF originator=n3 status=wrapped path=long source=n1 every 1

rule P.11
signal in_east on
send in_east usage originator=n3 ring=inner every 0.0625
expect out_east ips request=WTR originator=self status=wrapped path=short repeating
expect out_west ips request=WTR originator=self status=wrapped path=long repeating
send in_east ips request=IDLE originator=n3 status=wrapped path=short source=n3 ring=inner every 1
send in_west ips request=WTR originator=n3 status=wrapped path=long source=n1 every 1

rule P.15
expect out_west,out_east ips request=IDLE originator=self status=idle path=short after 4 repeating
