title RFC 2892, 8.6.2, as B: its signal returns with A's request to wait already in hand
include given/west-cut

rule P.4
# Light and a message, but no keepalive yet.
signal in_west on
send in_west ips request=WTR originator=n1 status=wrapped path=short source=n1 every 1
send in_east ips request=WTR originator=n1 status=wrapped path=long source=n3 ring=inner every 1
silence 0.5

rule S.3 R5
send in_west usage originator=n1 every 0.0625
expect out_west ips request=IDLE originator=self status=wrapped path=short repeating
expect out_east ips request=WTR originator=self status=wrapped path=long repeating
silence 1

rule P.15
send in_west ips request=IDLE originator=n1 status=idle path=short source=n1 every 1
expect out_west,out_east ips request=IDLE originator=self status=idle path=short repeating
