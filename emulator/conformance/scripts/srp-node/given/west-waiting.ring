include given/west-cut

rule P.11
signal in_west on
send in_west usage originator=n1 every 0.0625
expect out_west ips request=WTR originator=self status=wrapped path=short repeating
expect out_east ips request=WTR originator=self status=wrapped path=long repeating
