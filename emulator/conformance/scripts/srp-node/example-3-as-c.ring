title RFC 2892, 8.6.3, as C: it finds the span to B down, and restores it when it returns
# A is n1, and B is n3. The script joins the story where C is idle.
include given/idle

rule P.8 R2
send in_west ips request=SF originator=n3 status=wrapped path=long source=n1 every 1
silence 0.25

rule S.2
stop in_east
expect out_east ips request=SF originator=self status=wrapped path=short within 1 repeating
expect out_west ips request=SF originator=self status=wrapped path=long repeating

rule P.11
send in_east usage originator=n3 ring=inner every 0.0625
expect out_east ips request=WTR originator=self status=wrapped path=short repeating
expect out_west ips request=WTR originator=self status=wrapped path=long repeating

rule P.16
send in_east ips request=WTR originator=n3 status=wrapped path=short source=n3 ring=inner every 1
send in_west ips request=WTR originator=n3 status=wrapped path=long source=n1 every 1
expect out_east ips request=IDLE originator=self status=wrapped path=short after 4 repeating
silence 1

rule P.15 R4
send in_east ips request=IDLE originator=n3 status=wrapped path=short source=n3 ring=inner every 1
expect out_west,out_east ips request=IDLE originator=self status=idle path=short repeating
