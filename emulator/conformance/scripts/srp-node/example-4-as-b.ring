title RFC 2892, 8.6.4, as B: with a new neighbour it does not wait to restore
# A is n1, and C is n5.
include given/west-cut

rule P.11
send in_east ips request=SF originator=n5 status=wrapped path=long source=n3 ring=inner every 1
signal in_west on
send in_west usage originator=n5 every 0.0625
ignore * ips request=WTR

rule P.10 P.12
ignore * ips request=SF
send in_west ips request=IDLE originator=n5 status=idle path=short source=n5 every 1
send in_east ips request=IDLE originator=n3 status=idle path=short source=n3 ring=inner every 1
expect out_west,out_east ips request=IDLE originator=self status=idle path=short repeating
