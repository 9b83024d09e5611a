title RFC 2892, 8.6.1, as C: it passes long-path requests through, on each ring apart
include given/idle

rule S.7 T.1
send in_west ips request=SF originator=n1 status=wrapped path=long control_ttl=8 source=n1 every 1
expect out_east ips request=SF originator=n1 status=wrapped path=long control_ttl=7 source=self repeating
send in_east ips request=SF originator=n4 status=wrapped path=long control_ttl=7 source=n3 ring=inner every 1
expect out_west ips request=SF originator=n4 status=wrapped path=long control_ttl=6 source=self repeating
send in_west ips request=WTR originator=n1 status=wrapped path=long source=n1 every 1
expect out_east ips request=WTR originator=n1 status=wrapped path=long repeating
send in_east ips request=WTR originator=n4 status=wrapped path=long source=n3 ring=inner every 1
expect out_west ips request=WTR originator=n4 status=wrapped path=long repeating

rule S.4
send in_west ips request=IDLE originator=n1 status=idle path=short source=n1 every 1
expect out_east ips request=IDLE originator=self status=idle path=short repeating
silence 1
send in_east ips request=IDLE originator=n3 status=idle path=short source=n3 ring=inner every 1
expect out_west ips request=IDLE originator=self status=idle path=short repeating
